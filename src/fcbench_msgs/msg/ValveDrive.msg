# This message holds the drive of the gas-conditioning bench's back-pressure valve. The valve's
# actuator node publishes it on the topic drive/back_pressure in every cycle.
std_msgs/Header header  # Its stamp is that of the command that this message answers; copy that header
float64 valve_stroke    # Stroke of the back-pressure valve as a fraction: 0 is closed, 1 is open
ActuatorState state     # The limited command for the valve's open area and its limits, in m^2
