# This message holds the measured temperatures at the gas-conditioning bench's air heater. The
# simulator or the driver publishes it on the topic raw/heater in every cycle.
std_msgs/Header header     # Its stamp is the time of the control cycle in which the value was read
float64 hot_temperature    # Temperature of the air that leaves the heating element, in K
float64 mixed_temperature  # Temperature of the mixed hot and bypassed air that enters the chamber, in K
