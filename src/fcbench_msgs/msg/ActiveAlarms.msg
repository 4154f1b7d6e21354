# This message lists the alarms that are active. The supervisor publishes it on the topic alarms
# whenever the list or the bench's phase changes. The topic is latched, so subscribe with
# transient-local durability to get the present list.
std_msgs/Header header  # Its stamp is the time of the control cycle in which the change happened
ActiveAlarm[] alarms    # The latched fault first, if there is one, and then the active warnings
