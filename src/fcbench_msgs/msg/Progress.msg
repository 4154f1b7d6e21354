# A summary for displays, five times a second. The arrays line up and are in SI.
std_msgs/Header header
string phase
float64 scenario_time  # s since the scenario began
float64 duration       # s that the scenario lasts
string[] names
float64[] references
float64[] estimates
