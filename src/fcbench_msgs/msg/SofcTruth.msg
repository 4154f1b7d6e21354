# This message holds the true values of the simulated solid oxide stack, free of sensor errors. The
# simulator publishes it on the topic truth in every cycle. Only the recorder subscribes to it, and
# a real bench has none.
std_msgs/Header header     # Its stamp is the time of the control cycle that the message belongs to
float64 voltage            # Voltage of the stack, in V
float64 oxygen_pressure    # Partial pressure of oxygen in the cathode, in Pa
float64 fuel_flow          # Molar flow of hydrogen into the anode, in mol/s
float64 air_flow           # Molar flow of air into the cathode, in mol/s
float64 current            # Current that the load draws from the stack, in A
float64 temperature        # Temperature of the stack, in K
float64 hydrogen_pressure  # Partial pressure of hydrogen in the anode, in Pa
float64 water_pressure     # Partial pressure of water vapour in the anode, in Pa
float64 nitrogen_pressure  # Partial pressure of nitrogen in the cathode, in Pa
float64 fuel_utilisation   # Fraction of water in the anode gas, from 0 to 1; at steady state, the fraction of the fuel that is used
