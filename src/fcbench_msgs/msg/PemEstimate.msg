# This message holds the estimated outputs and states of the PEM air supply. The observer publishes
# it on the topic estimate in every cycle.
std_msgs/Header header       # Its stamp is the time of the control cycle that the message belongs to
float64 oxygen_excess        # Oxygen excess ratio (oxygen supplied over oxygen consumed), dimensionless
float64 stack_voltage        # Voltage of the stack, in V
float64 air_flow             # Mass flow of air that the blower delivers, in kg/s
float64 cathode_flow         # Mass flow of air from the supply manifold into the cathode, in kg/s
float64 manifold_pressure    # Absolute pressure in the supply manifold, in Pa
float64 pressure_difference  # Cathode pressure minus anode pressure, in Pa
float64 net_efficiency       # Stack power less blower power, as a fraction of the consumed hydrogen's higher heating value
float64 oxygen_mass          # Mass of oxygen in the cathode, in kg
float64 hydrogen_mass        # Mass of hydrogen in the anode, in kg
float64 nitrogen_mass        # Mass of nitrogen in the cathode, in kg
float64 cathode_water_mass   # Mass of water in the cathode, vapour and liquid, in kg
float64 anode_water_mass     # Mass of water in the anode, vapour and liquid, in kg
float64 blower_speed         # Angular speed of the blower, in rad/s
float64 manifold_mass        # Mass of air in the supply manifold, in kg
float64 return_pressure      # Absolute pressure in the return manifold, in Pa
float64 motor_current        # Current of the blower's motor, in A
