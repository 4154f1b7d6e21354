# This message says that a node has found all its peers and is ready. Each of fcbench's nodes
# publishes it on the topic presence, and the first cycle waits for all of them. The recorder
# repeats it to say how far the recording is complete. An external node need not send it.
std_msgs/Header header  # Its stamp is zero at first; from the recorder, it is the last cycle that is completely recorded
string node             # Name of the node that is ready
string scenario_digest  # Hash of the scenario file, which shows whether all nodes have read the same one
