# Where the outputs and the loads should be.
std_msgs/Header header
float64 oxygen_excess               # 1
float64 current                     # A
float64 oxygen_excess_rate          # 1 per second
float64 current_rate                # A per second
float64 oxygen_excess_acceleration  # 1 per second squared
float64 current_acceleration        # A per second squared
float64 phase                       # as in Sequence.msg
float64 scenario_time               # s
float64 progress                    # 0 to 1
