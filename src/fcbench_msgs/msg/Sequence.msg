# This message gives the phase of the run and how far the scenario has come. It is part of
# GasReference. Every field is a float so that rqt_plot can draw it.
float64 phase          # Phase of the run: 0 idle, 1 warm-up, 2 running, 3 shutdown, 4 finished, 6 orderly stop after a fault
float64 scenario_time  # Time since the scenario began, in s
float64 progress       # Fraction of the scenario that is done, from 0 to 1
