# Sent whenever the list changes, and latched: subscribe with transient-local durability.
std_msgs/Header header  # stamped with the cycle in which the list changed
ActiveAlarm[] alarms    # the latched fault first, if there is one, and then the warnings that hold
