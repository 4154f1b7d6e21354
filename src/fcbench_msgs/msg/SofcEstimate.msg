# This message holds the estimated outputs and states of the solid oxide stack. The observer
# publishes it on the topic estimate in every cycle. A model correction of zero means that the
# parameter file is right.
std_msgs/Header header     # Its stamp is the time of the control cycle that the message belongs to
float64 voltage            # Voltage of the stack, in V
float64 oxygen_pressure    # Partial pressure of oxygen in the cathode, in Pa
float64 hydrogen_pressure  # Partial pressure of hydrogen in the anode, in Pa
float64 water_pressure     # Partial pressure of water vapour in the anode, in Pa
float64 nitrogen_pressure  # Partial pressure of nitrogen in the cathode, in Pa
float64 fuel_utilisation   # Fraction of water in the anode gas, from 0 to 1; at steady state, the fraction of the fuel that is used
float64 temperature        # Temperature of the stack, in K
float64 fuel_bias          # Model correction for the fuel flow: natural logarithm of actual over modelled, dimensionless
float64 voltage_bias       # Model correction that is added to the stack voltage, in V
