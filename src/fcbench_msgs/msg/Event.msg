# An entry of the bench's history. Subscribe with transient-local durability for the earlier ones.
std_msgs/Header header
string kind  # fault, warning or change
string text
