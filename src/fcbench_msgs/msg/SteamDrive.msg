std_msgs/Header header
float64 steam_stroke  # 0 closed to 1 open
float64 superheater   # 0 off, 1 on
ActuatorState state   # kg/s of steam
