# An entry of the bench's history. Subscribe with transient-local durability for the earlier ones.
std_msgs/Header header  # its frame_id holds the code of a fault or a warning
string kind  # fault, warning or change
string text
