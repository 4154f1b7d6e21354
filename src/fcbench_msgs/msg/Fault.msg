# Any node may publish this. The supervisor then latches a fault, and the bench goes safe.
std_msgs/Header header  # its frame_id holds the alarm's code, such as LINK_LOST, or is empty
string node
string cause
