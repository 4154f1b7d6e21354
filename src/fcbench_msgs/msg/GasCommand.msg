# This message holds the commands to the gas-conditioning bench's actuators. The controller
# publishes it on the topic command in every cycle. fcbench's own controller sends NaN while the
# bench is off, which makes each actuator take its safe value. From an external controller, NaN is a
# fault.
std_msgs/Header header  # Its stamp is that of the estimate that this message answers; copy that header
GasInputs value         # The commanded gas flow (kg/s), gas temperature (K), steam flow (kg/s) and valve area (m^2)
