# This message holds the command to the PEM air supply's blower. The controller publishes it on the
# topic command in every cycle. fcbench's own controller sends NaN while the bench is off, which
# makes each actuator take its safe value. From an external controller, NaN is a fault.
std_msgs/Header header  # Its stamp is that of the estimate that this message answers; copy that header
float64 blower_voltage  # Voltage at the blower's motor, in V
