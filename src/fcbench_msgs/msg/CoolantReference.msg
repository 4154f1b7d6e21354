# Where the outputs and the loads should be.
std_msgs/Header header
float64 outlet_temperature                   # K
float64 temperature_difference               # K
float64 current_density                      # A/m^2
float64 ambient_temperature                  # K
float64 vehicle_speed                        # m/s
float64 outlet_temperature_rate              # K per second
float64 temperature_difference_rate          # K per second
float64 current_density_rate                 # A/m^2 per second
float64 ambient_temperature_rate             # K per second
float64 vehicle_speed_rate                   # m/s per second
float64 outlet_temperature_acceleration      # K per second squared
float64 temperature_difference_acceleration  # K per second squared
float64 current_density_acceleration         # A/m^2 per second squared
float64 ambient_temperature_acceleration     # K per second squared
float64 vehicle_speed_acceleration           # m/s per second squared
float64 phase                                # as in Sequence.msg
float64 scenario_time                        # s
float64 progress                             # 0 to 1
