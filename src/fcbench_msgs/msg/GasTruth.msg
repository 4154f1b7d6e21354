# This message holds the true values of the simulated gas-conditioning bench, free of sensor errors.
# The simulator publishes it on the topic truth in every cycle. Only the recorder subscribes to it,
# and a real bench has none.
std_msgs/Header header    # Its stamp is the time of the control cycle that the message belongs to
GasConditions value       # The true temperature (K), pressure (Pa), humidity (fraction) and mass flow (kg/s)
GasInputs inputs          # The true gas flow (kg/s), gas temperature (K), steam flow (kg/s) and valve area (m^2)
float64 dew_point_margin  # Gas temperature minus the dew point, in K; on a steel model, the wall's temperature if that is lower
float64 condensate        # Mass of water that has condensed since the run began, in kg; zero on a model without condensation
