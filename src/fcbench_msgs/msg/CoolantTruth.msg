# This message holds the true values of the simulated coolant loop, free of sensor errors. The
# simulator publishes it on the topic truth in every cycle. Only the recorder subscribes to it, and
# a real bench has none.
std_msgs/Header header          # Its stamp is the time of the control cycle that the message belongs to
float64 outlet_temperature      # Coolant temperature at the stack outlet, in K
float64 temperature_difference  # Coolant temperature at the stack inlet minus that at the outlet, in K; negative under load
float64 bypass                  # Fraction of the coolant that bypasses the radiator, from 0 to 1
float64 pump                    # Pump command as a fraction of full flow, from 0.1 to 1
float64 current_density         # Current density of the stack, in A/m^2
float64 ambient_temperature     # Temperature of the ambient air, in K
float64 vehicle_speed           # Vehicle speed, which sets the air flow through the radiator, in m/s
float64 radiator_temperature    # Coolant temperature at the radiator outlet, in K
float64 wall_temperature        # Temperature of the radiator's wall, in K
float64 inlet_temperature       # Coolant temperature at the stack inlet, in K
float64 waste_heat              # Waste heat of the stack, in W
