# A temperature difference, or a temperature that is stated in kelvin.
std_msgs/Header header
float64 kelvin
