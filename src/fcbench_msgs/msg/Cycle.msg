# The beat of the bench. Every message of one control cycle carries this stamp.
std_msgs/Header header
