# The observer's view of the plant.
std_msgs/Header header
float64 outlet_temperature        # K
float64 temperature_difference    # K
float64 inlet_temperature         # K
float64 waste_heat                # W
float64 radiator_temperature      # K
float64 wall_temperature          # K
float64 intercooler_temperature   # K
float64 outward_pipe_temperature  # K
float64 return_pipe_temperature   # K
float64 delayed_pump              # 1
float64 coolant_flow              # kg/s
float64 heat_bias                 # 1
float64 radiator_bias             # 1
