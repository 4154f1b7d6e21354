# The pressures around the metering orifice.
std_msgs/Header header
float64 upstream_pressure    # Pa, absolute
float64 downstream_pressure  # Pa, absolute
