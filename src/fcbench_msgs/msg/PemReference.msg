# This message holds the references for the PEM air supply's output and load, with their first two
# time derivatives. The sequencer publishes it on the topic reference in every cycle.
std_msgs/Header header              # Its stamp is the time of the control cycle that the message belongs to
float64 oxygen_excess               # Oxygen excess ratio (oxygen supplied over oxygen consumed), dimensionless
float64 current                     # Current that the load draws from the stack, in A
float64 oxygen_excess_rate          # Rate of change of the reference for the oxygen excess ratio, in 1/s
float64 current_rate                # Rate of change of the reference for the current, in A/s
float64 oxygen_excess_acceleration  # Second time derivative of the reference for the oxygen excess ratio, in 1/s^2
float64 current_acceleration        # Second time derivative of the reference for the current, in A/s^2
float64 phase                       # Phase of the run: 0 idle, 1 warm-up, 2 running, 3 shutdown, 4 finished, 6 orderly stop after a fault
float64 scenario_time               # Time since the scenario began, in s
float64 progress                    # Fraction of the scenario that is done, from 0 to 1
