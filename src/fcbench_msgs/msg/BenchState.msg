# Sent when anything in it changes, and latched: subscribe with transient-local durability.
std_msgs/Header header
string phase       # starting, idle, warm_up, running, shutdown, stopping, fault or finished
string fault       # the cause that is latched, or empty
string[] warnings  # those that hold now
