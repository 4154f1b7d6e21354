# This message summarises the run for displays. The sequencer publishes it on the topic progress
# five times in each second of the bench's time. The three arrays have one element for each output,
# in the same order.
std_msgs/Header header  # Its stamp is the time of the control cycle that the message belongs to
string phase            # One of idle, warm_up, running, paused, shutdown, stopping, fault and finished
float64 scenario_time   # Time since the scenario began, in s
float64 duration        # Duration of the whole scenario, in s
string[] names          # Name of each of the plant's outputs
float64[] references    # Reference of each output, in its SI unit; a relative humidity is a fraction
float64[] estimates     # Estimate of each output, in its SI unit; a relative humidity is a fraction
