# This message is the output of an actuator that needs no low-level loop in fcbench: it limits its
# command and passes it on. The actuator's node publishes it on the topic drive/NAME in every cycle.
std_msgs/Header header  # Its stamp is that of the command that this message answers; copy that header
ActuatorState state     # The limited command, which goes to the plant, and its limits, in the command's SI unit
