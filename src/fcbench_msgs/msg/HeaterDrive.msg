# This message holds the drives of the gas-conditioning bench's air heater. The heater's actuator
# node publishes it on the topic drive/heater in every cycle.
std_msgs/Header header  # Its stamp is that of the command that this message answers; copy that header
float64 heater_stroke   # Stroke of the heater's two valves as a fraction: 0 sends all air through the bypass, 1 all through the element
float64 heater_element  # Switch of the heating element: 0 is off, 1 is on
ActuatorState state     # The limited command for the gas temperature and its limits, in K
