# A quantity that has no type of its own.
std_msgs/Header header
float64 value  # SI
