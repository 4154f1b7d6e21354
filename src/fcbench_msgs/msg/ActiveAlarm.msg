# This message describes one alarm that is active. It is an element of ActiveAlarms. The manual's
# page of alarms explains each code.
string code    # The alarm's code, followed by a colon and its sensor or output if it has one, such as SENSOR_FROZEN:humidity
bool is_fault  # True for the latched fault, and false for a warning
string cause   # What has happened, in words
string remedy  # What the operator should do; empty if fcbench does not know the code
