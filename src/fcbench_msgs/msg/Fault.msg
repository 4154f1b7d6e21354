# This message reports a fault, a warning or a change, on the topic fault, warning or change. Any
# node may publish it on the topic fault. The supervisor then latches a fault, and the bench goes to
# its safe values.
std_msgs/Header header  # Its stamp is the bench's time; frame_id holds the alarm's code, such as LINK_LOST, or is empty
string node             # Name of the node that reports it
string cause            # What has happened, in words that the operator will read
