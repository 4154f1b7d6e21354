# This message holds the drive of the pressure regulator that sets the gas-conditioning bench's flow
# of dry air. The gas actuator's node publishes it on the topic drive/gas in every cycle.
std_msgs/Header header      # Its stamp is that of the command that this message answers; copy that header
float64 regulator_pressure  # Set point of the pressure regulator, as an absolute pressure in Pa
ActuatorState state         # The limited command for the flow of dry air and its limits, in kg/s
