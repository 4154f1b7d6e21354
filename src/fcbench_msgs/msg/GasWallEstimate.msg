# This message holds what the observer of the gas-conditioning bench estimates besides GasEstimate,
# when its model has a chamber wall. The observer publishes it on the topic estimate/wall in every
# tenth cycle. The fields that end in _bias are corrections to the model, and zero means that the
# parameter file is right.
std_msgs/Header header         # Its stamp is the time of the control cycle that the message belongs to
float64 wall_temperature       # Temperature of the mixing chamber's wall, in K
float64 flange_temperature     # Temperature of the flanges, in K; that of the wall if the parameters have no flanges
float64 wall_capacity_bias     # Correction for the wall's heat capacity: modelled over actual, minus one, dimensionless
float64 wall_conductance_bias  # Correction for the conductance from gas to wall: modelled over actual, minus one, dimensionless
float64 heat_loss_bias         # Correction that is added to the heat loss to the surroundings, in W
float64 steam_offset_bias      # Correction that is added to the steam flow, in kg/s
float64 steam_curve_bias       # Exponent by which the steam valve's gain changes with the steam flow, dimensionless
float64 valve_curve_bias       # Exponent by which the back-pressure valve's gain changes with its area, dimensionless
float64 valve_lag_bias         # Correction for the back-pressure valve's time constant: natural logarithm of actual over modelled, dimensionless
