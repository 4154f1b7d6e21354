# The supervisor's word on each cycle. The fields are floats so that rqt_plot can draw them.
std_msgs/Header header
float64 state  # 0 idle, 1 warm-up, 2 running, 3 shutdown, 4 finished, 5 fault
float64 order  # to the sequencer: 0 off, 1 run, 2 shut down, 3 end the run
