# The simulator's true state. Only the recorder subscribes to it.
std_msgs/Header header
GasConditions value
GasInputs inputs
float64 dew_point_margin  # K of gas temperature above the dew point
float64 condensate        # kg since the run began
