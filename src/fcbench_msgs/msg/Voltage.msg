# This message holds the reading of a voltage. It is sent on the topics raw/NAME and measured/NAME,
# where NAME is the sensor's name.
std_msgs/Header header  # Its stamp is the time of the control cycle in which the value was read
float64 voltage         # The voltage, in V
