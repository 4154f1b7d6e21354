# What the observer estimates besides GasEstimate, on the model with a wall.
std_msgs/Header header
float64 wall_temperature    # K
float64 flange_temperature  # K; the wall's, where the parameters have no flanges

# Corrections to the model. Zero means that the parameter file is right.
float64 wall_capacity_bias     # modelled over actual, less one
float64 wall_conductance_bias  # modelled over actual, less one
float64 heat_loss_bias         # W
float64 steam_offset_bias      # kg/s
float64 steam_curve_bias       # added to the exponent of one on the steam valve's table
float64 valve_curve_bias       # likewise for the back-pressure valve
float64 valve_lag_bias         # natural logarithm of its actual over its modelled lag
