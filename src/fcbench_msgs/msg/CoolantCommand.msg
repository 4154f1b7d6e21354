# This message holds the commands to the coolant loop's actuators. The controller publishes it on
# the topic command in every cycle. fcbench's own controller sends NaN while the bench is off, which
# makes each actuator take its safe value. From an external controller, NaN is a fault.
std_msgs/Header header  # Its stamp is that of the estimate that this message answers; copy that header
float64 bypass          # Fraction of the coolant that bypasses the radiator, from 0 to 1
float64 pump            # Pump command as a fraction of full flow, from 0.1 to 1
