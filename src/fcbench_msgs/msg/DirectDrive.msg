# An actuator that takes its virtual input as it is.
std_msgs/Header header
ActuatorState state
