std_msgs/Header header
float64 valve_stroke  # 0 closed to 1 open
ActuatorState state   # m^2
