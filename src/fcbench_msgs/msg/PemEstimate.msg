# The observer's view of the plant.
std_msgs/Header header
float64 oxygen_excess        # 1
float64 stack_voltage        # V
float64 air_flow             # kg/s
float64 cathode_flow         # kg/s
float64 manifold_pressure    # Pa
float64 pressure_difference  # Pa
float64 net_efficiency       # 1
float64 oxygen_mass          # kg
float64 hydrogen_mass        # kg
float64 nitrogen_mass        # kg
float64 cathode_water_mass   # kg
float64 anode_water_mass     # kg
float64 blower_speed         # rad/s
float64 manifold_mass        # kg
float64 return_pressure      # Pa
float64 motor_current        # A
