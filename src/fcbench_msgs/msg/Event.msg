# This message is one entry of the bench's history: a fault, a warning or a change that someone
# made. The supervisor publishes it on the topic history. Subscribe with transient-local durability
# to get up to 200 earlier entries.
std_msgs/Header header  # Its stamp is the cycle in which the supervisor heard of the event; frame_id holds an alarm's code
string kind             # One of fault, warning and change
string text             # What happened, in words
