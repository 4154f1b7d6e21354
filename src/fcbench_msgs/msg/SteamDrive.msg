# This message holds the drives of the gas-conditioning bench's steam supply. The steam actuator's
# node publishes it on the topic drive/steam in every cycle.
std_msgs/Header header  # Its stamp is that of the command that this message answers; copy that header
float64 steam_stroke    # Stroke of the steam valve as a fraction: 0 is closed, 1 is open
float64 superheater     # Switch of the superheater: 0 is off, 1 is on
ActuatorState state     # The limited command for the steam flow and its limits, in kg/s
