# A node has matched all its peers, and has handled every cycle up to the stamp.
std_msgs/Header header
string node
string scenario_digest  # tells whether nodes on two hosts read the same scenario
