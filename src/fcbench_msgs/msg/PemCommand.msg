# What the controller asks of the actuators.
std_msgs/Header header
float64 blower_voltage  # V
