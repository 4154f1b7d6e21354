# This message holds the references for the coolant loop's two outputs and three loads, with their
# first two time derivatives. The sequencer publishes it on the topic reference in every cycle.
std_msgs/Header header                       # Its stamp is the time of the control cycle that the message belongs to
float64 outlet_temperature                   # Coolant temperature at the stack outlet, in K
float64 temperature_difference               # Coolant temperature at the stack inlet minus that at the outlet, in K; negative under load
float64 current_density                      # Current density of the stack, in A/m^2
float64 ambient_temperature                  # Temperature of the ambient air, in K
float64 vehicle_speed                        # Vehicle speed, which sets the air flow through the radiator, in m/s
float64 outlet_temperature_rate              # Rate of change of the reference for the outlet temperature, in K/s
float64 temperature_difference_rate          # Rate of change of the reference for the temperature difference, in K/s
float64 current_density_rate                 # Rate of change of the reference for the current density, in A/(m^2 s)
float64 ambient_temperature_rate             # Rate of change of the reference for the ambient temperature, in K/s
float64 vehicle_speed_rate                   # Rate of change of the reference for the vehicle speed, in m/s^2
float64 outlet_temperature_acceleration      # Second time derivative of the reference for the outlet temperature, in K/s^2
float64 temperature_difference_acceleration  # Second time derivative of the reference for the temperature difference, in K/s^2
float64 current_density_acceleration         # Second time derivative of the reference for the current density, in A/(m^2 s^2)
float64 ambient_temperature_acceleration     # Second time derivative of the reference for the ambient temperature, in K/s^2
float64 vehicle_speed_acceleration           # Second time derivative of the reference for the vehicle speed, in m/s^3
float64 phase                                # Phase of the run: 0 idle, 1 warm-up, 2 running, 3 shutdown, 4 finished, 6 orderly stop after a fault
float64 scenario_time                        # Time since the scenario began, in s
float64 progress                             # Fraction of the scenario that is done, from 0 to 1
