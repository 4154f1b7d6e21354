# One alarm that stands. The manual's page of alarms explains each code.
string code     # identifies the check, and after a colon its sensor or output: SENSOR_FROZEN:humidity
bool is_fault   # true for the latched fault, and false for a warning
string cause    # what has happened, in words
string remedy   # what the operator should do; empty if fcbench does not know the code
