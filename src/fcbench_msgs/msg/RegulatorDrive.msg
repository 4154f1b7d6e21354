std_msgs/Header header
float64 regulator_pressure  # Pa, absolute
ActuatorState state         # kg/s of dry air
