# What the controller asks of the actuators.
std_msgs/Header header
float64 bypass  # 1
float64 pump    # 1
