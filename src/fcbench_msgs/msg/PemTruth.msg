# This message holds the true values of the simulated PEM air supply, free of sensor errors. The
# simulator publishes it on the topic truth in every cycle. Only the recorder subscribes to it, and
# a real bench has none.
std_msgs/Header header       # Its stamp is the time of the control cycle that the message belongs to
float64 oxygen_excess        # Oxygen excess ratio (oxygen supplied over oxygen consumed), dimensionless
float64 blower_voltage       # Voltage at the blower's motor, in V
float64 current              # Current that the load draws from the stack, in A
float64 stack_voltage        # Voltage of the stack, in V
float64 air_flow             # Mass flow of air that the blower delivers, in kg/s
float64 manifold_pressure    # Absolute pressure in the supply manifold, in Pa
float64 pressure_difference  # Cathode pressure minus anode pressure, in Pa
float64 cathode_flow         # Mass flow of air from the supply manifold into the cathode, in kg/s
float64 net_efficiency       # Stack power less blower power, as a fraction of the consumed hydrogen's higher heating value
