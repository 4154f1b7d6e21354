# What the controller asks of the actuators.
std_msgs/Header header
GasInputs value
