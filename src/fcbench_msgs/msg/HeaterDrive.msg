std_msgs/Header header
float64 heater_stroke   # of the two valves as one: 0 all bypass, 1 all through the element
float64 heater_element  # 0 off, 1 on
ActuatorState state     # K
