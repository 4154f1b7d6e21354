# What the controller asks of the actuators.
std_msgs/Header header
float64 fuel_flow  # mol/s
float64 air_flow   # mol/s
