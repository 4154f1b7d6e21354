# This message marks the beginning of a control cycle. The simulator or the driver publishes it on
# the topic cycle every 10 ms of the bench's time. Every message of that cycle carries the same
# stamp.
std_msgs/Header header  # Its stamp is the time of the cycle: simulated time in a simulation, and Unix time on hardware
