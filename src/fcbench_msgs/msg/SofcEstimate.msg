# The observer's view of the plant.
std_msgs/Header header
float64 voltage            # V
float64 oxygen_pressure    # Pa
float64 hydrogen_pressure  # Pa
float64 water_pressure     # Pa
float64 nitrogen_pressure  # Pa
float64 fuel_utilisation   # 1
float64 temperature        # K
float64 fuel_bias          # 1
float64 voltage_bias       # V
