# The simulator's true state. Only the recorder subscribes to it.
std_msgs/Header header
float64 oxygen_excess        # 1
float64 blower_voltage       # V
float64 current              # A
float64 stack_voltage        # V
float64 air_flow             # kg/s
float64 manifold_pressure    # Pa
float64 pressure_difference  # Pa
float64 cathode_flow         # kg/s
float64 net_efficiency       # 1
