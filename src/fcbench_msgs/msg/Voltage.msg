std_msgs/Header header
float64 voltage  # V
