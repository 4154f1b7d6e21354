# This message holds the estimated outputs and states of the gas-conditioning bench. The observer
# publishes it on the topic estimate in every cycle. The outputs are inside the field value, so the
# humidity is value.humidity. The fields that end in _bias are corrections to the model, and zero
# means that the parameter file is right.
std_msgs/Header header          # Its stamp is the time of the control cycle that the message belongs to
GasConditions value             # The estimated temperature (K), pressure (Pa), humidity (fraction) and mass flow (kg/s)
GasConditions rate              # The estimated rate of change of each output, in its unit per second
GasInputs inputs                # What the actuators deliver according to the model, before the corrections, in SI units
float64 air_mass                # Mass of dry air in the mixing chamber, in kg
float64 vapour_mass             # Mass of water vapour in the mixing chamber, in kg
float64 gas_flow_bias           # Correction for the gas flow: natural logarithm of delivered over commanded, dimensionless
float64 gas_temperature_bias    # Correction that is added to the temperature of the incoming gas, in K
float64 steam_flow_bias         # Correction for the steam flow: natural logarithm of delivered over commanded, dimensionless
float64 valve_area_bias         # Correction for the valve area: natural logarithm of effective over commanded, dimensionless
float64 volume_bias             # Correction for the chamber's volume: natural logarithm of actual over modelled, dimensionless
float64 steam_temperature_bias  # Correction that is added to the steam temperature, in K
float64 gamma_gas_bias          # Correction for the parameter gamma_gas: natural logarithm of actual over modelled, dimensionless
float64 stack_resistance_bias   # Correction that is added to the stack's flow resistance, in Pa s/kg
float64 steam_table_bias        # Shape of the steam valve's table between its points, dimensionless: 0 is straight, 1 a smooth curve
