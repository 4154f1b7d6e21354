# The simulator's true state. Only the recorder subscribes to it.
std_msgs/Header header
float64 outlet_temperature      # K
float64 temperature_difference  # K
float64 bypass                  # 1
float64 pump                    # 1
float64 current_density         # A/m^2
float64 ambient_temperature     # K
float64 vehicle_speed           # m/s
float64 radiator_temperature    # K
float64 wall_temperature        # K
float64 inlet_temperature       # K
float64 waste_heat              # W
