# This message holds the measured pressures on either side of the orifice that meters the
# gas-conditioning bench's dry air. The simulator or the driver publishes it on the topic
# raw/gas_line in every cycle.
std_msgs/Header header       # Its stamp is the time of the control cycle in which the value was read
float64 upstream_pressure    # Absolute pressure between the pressure regulator and the orifice, in Pa
float64 downstream_pressure  # Absolute pressure after the orifice, in Pa
