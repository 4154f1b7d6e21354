# Any node may publish this. The supervisor then latches a fault, and the bench goes safe.
std_msgs/Header header
string node
string cause
