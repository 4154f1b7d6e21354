# The simulator's true state. Only the recorder subscribes to it.
std_msgs/Header header
float64 voltage            # V
float64 oxygen_pressure    # Pa
float64 fuel_flow          # mol/s
float64 air_flow           # mol/s
float64 current            # A
float64 temperature        # K
float64 hydrogen_pressure  # Pa
float64 water_pressure     # Pa
float64 nitrogen_pressure  # Pa
float64 fuel_utilisation   # 1
