# Where the outputs and the loads should be.
std_msgs/Header header
float64 voltage                         # V
float64 oxygen_pressure                 # Pa
float64 current                         # A
float64 fuel_flow                       # mol/s
float64 air_flow                        # mol/s
float64 hydrogen_pressure               # Pa
float64 water_pressure                  # Pa
float64 nitrogen_pressure               # Pa
float64 voltage_rate                    # V per second
float64 oxygen_pressure_rate            # Pa per second
float64 current_rate                    # A per second
float64 fuel_flow_rate                  # mol/s per second
float64 air_flow_rate                   # mol/s per second
float64 hydrogen_pressure_rate          # Pa per second
float64 water_pressure_rate             # Pa per second
float64 nitrogen_pressure_rate          # Pa per second
float64 voltage_acceleration            # V per second squared
float64 oxygen_pressure_acceleration    # Pa per second squared
float64 current_acceleration            # A per second squared
float64 fuel_flow_acceleration          # mol/s per second squared
float64 air_flow_acceleration           # mol/s per second squared
float64 hydrogen_pressure_acceleration  # Pa per second squared
float64 water_pressure_acceleration     # Pa per second squared
float64 nitrogen_pressure_acceleration  # Pa per second squared
float64 phase                           # as in Sequence.msg
float64 scenario_time                   # s
float64 progress                        # 0 to 1
