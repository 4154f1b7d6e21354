# The observer's view of the bench.
std_msgs/Header header
GasConditions value
GasConditions rate  # per second
GasInputs inputs    # what the actuators deliver, before the corrections below
float64 air_mass    # kg
float64 vapour_mass # kg

# Corrections to the model. Zero means that the parameter file is right.
float64 gas_flow_bias           # natural logarithm of delivered over commanded
float64 gas_temperature_bias    # K
float64 steam_flow_bias         # natural logarithm of delivered over commanded
float64 valve_area_bias         # natural logarithm of effective over commanded
float64 volume_bias             # natural logarithm of actual over modelled
float64 steam_temperature_bias  # K
float64 gamma_gas_bias          # natural logarithm of actual over modelled
float64 stack_resistance_bias   # Pa s/kg
float64 steam_table_bias        # between the table's points: 0 straight, 1 a smooth curve
