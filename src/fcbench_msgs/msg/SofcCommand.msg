# This message holds the commands to the solid oxide stack's actuators. The controller publishes it
# on the topic command in every cycle. fcbench's own controller sends NaN while the bench is off,
# which makes each actuator take its safe value. From an external controller, NaN is a fault.
std_msgs/Header header  # Its stamp is that of the estimate that this message answers; copy that header
float64 fuel_flow       # Molar flow of hydrogen into the anode, in mol/s
float64 air_flow        # Molar flow of air into the cathode, in mol/s
