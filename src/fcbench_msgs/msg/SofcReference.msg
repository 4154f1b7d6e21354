# This message holds the references for the solid oxide stack, with their first two time
# derivatives. It gives the whole equilibrium that belongs to the set point, because each controller
# aims at a different part of it. The sequencer publishes it on the topic reference in every cycle.
std_msgs/Header header                  # Its stamp is the time of the control cycle that the message belongs to
float64 voltage                         # Voltage of the stack, in V
float64 oxygen_pressure                 # Partial pressure of oxygen in the cathode, in Pa
float64 current                         # Current that the load draws from the stack, in A
float64 fuel_flow                       # Molar flow of hydrogen into the anode, in mol/s
float64 air_flow                        # Molar flow of air into the cathode, in mol/s
float64 hydrogen_pressure               # Partial pressure of hydrogen in the anode, in Pa
float64 water_pressure                  # Partial pressure of water vapour in the anode, in Pa
float64 nitrogen_pressure               # Partial pressure of nitrogen in the cathode, in Pa
float64 voltage_rate                    # Rate of change of the reference for the stack voltage, in V/s
float64 oxygen_pressure_rate            # Rate of change of the reference for the oxygen pressure, in Pa/s
float64 current_rate                    # Rate of change of the reference for the current, in A/s
float64 fuel_flow_rate                  # Rate of change of the reference for the fuel flow, in mol/s^2
float64 air_flow_rate                   # Rate of change of the reference for the air flow, in mol/s^2
float64 hydrogen_pressure_rate          # Rate of change of the reference for the hydrogen pressure, in Pa/s
float64 water_pressure_rate             # Rate of change of the reference for the water pressure, in Pa/s
float64 nitrogen_pressure_rate          # Rate of change of the reference for the nitrogen pressure, in Pa/s
float64 voltage_acceleration            # Second time derivative of the reference for the stack voltage, in V/s^2
float64 oxygen_pressure_acceleration    # Second time derivative of the reference for the oxygen pressure, in Pa/s^2
float64 current_acceleration            # Second time derivative of the reference for the current, in A/s^2
float64 fuel_flow_acceleration          # Second time derivative of the reference for the fuel flow, in mol/s^3
float64 air_flow_acceleration           # Second time derivative of the reference for the air flow, in mol/s^3
float64 hydrogen_pressure_acceleration  # Second time derivative of the reference for the hydrogen pressure, in Pa/s^2
float64 water_pressure_acceleration     # Second time derivative of the reference for the water pressure, in Pa/s^2
float64 nitrogen_pressure_acceleration  # Second time derivative of the reference for the nitrogen pressure, in Pa/s^2
float64 phase                           # Phase of the run: 0 idle, 1 warm-up, 2 running, 3 shutdown, 4 finished, 6 orderly stop after a fault
float64 scenario_time                   # Time since the scenario began, in s
float64 progress                        # Fraction of the scenario that is done, from 0 to 1
