# This message holds the reading of a temperature difference, or of a temperature that the plant
# states in kelvin. Other temperatures use sensor_msgs/Temperature, which is in degrees Celsius. It
# is sent on the topics raw/NAME and measured/NAME, where NAME is the sensor's name.
std_msgs/Header header  # Its stamp is the time of the control cycle in which the value was read
float64 kelvin          # The temperature or the temperature difference, in K
