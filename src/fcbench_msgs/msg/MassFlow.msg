std_msgs/Header header
float64 mass_flow  # kg/s
