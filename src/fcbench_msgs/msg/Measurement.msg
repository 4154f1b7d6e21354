# This message holds the reading of a quantity that has no message type of its own. It is sent on
# the topics raw/NAME and measured/NAME, where NAME is the sensor's name.
std_msgs/Header header  # Its stamp is the time of the control cycle in which the value was read
float64 value           # The reading, in the SI unit of its quantity
