# This message gives the state of the bench in words. The supervisor publishes it on the topic state
# whenever something in it changes. The topic is latched, so subscribe with transient-local
# durability to get the present state.
std_msgs/Header header  # Its stamp is the time of the control cycle in which the change happened
string phase            # One of starting, idle, warm_up, running, paused, shutdown, stopping, fault and finished
string fault            # The cause of the latched fault in words, or empty if there is none
string[] warnings       # The cause of each active warning, in words
