# Where the outputs should be.
std_msgs/Header header
GasConditions value
GasConditions rate          # per second
GasConditions acceleration  # per second squared
Sequence sequence
