# Where the sequencer is. Every field is a float so that rqt_plot can draw it.
float64 phase          # 0 idle, 1 warm-up, 2 running, 3 shutdown, 4 finished
float64 scenario_time  # s since the scenario began
float64 progress       # 0 to 1
