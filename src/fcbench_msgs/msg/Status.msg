# This message holds the supervisor's state and its command to the sequencer. The supervisor
# publishes it on the topic status in every cycle. The fields hold whole numbers, and are floats so
# that rqt_plot can draw them. BenchState gives the state in words.
std_msgs/Header header   # Its stamp is the time of the control cycle that the message belongs to
float64 state            # State of the bench, as one of the STATE constants
float64 order            # The supervisor's command to the sequencer, as one of the ORDER constants

uint8 STATE_IDLE=0       # The actuators are at their safe values, and the bench waits to be started
uint8 STATE_WARM_UP=1    # The bench is being brought to the scenario's starting point
uint8 STATE_RUNNING=2    # The scenario is running, or is paused
uint8 STATE_SHUTDOWN=3   # The shutdown sequence is running
uint8 STATE_FINISHED=4   # The run is over
uint8 STATE_FAULT=5      # A fault is latched: the bench is in an orderly stop, or at its safe values

uint8 ORDER_OFF=0        # Go idle at once, with the actuators at their safe values
uint8 ORDER_RUN=1        # Warm up if necessary, and run the scenario
uint8 ORDER_SHUT_DOWN=2  # Run the shutdown sequence
uint8 ORDER_END=3        # End the run
uint8 ORDER_STOP=4       # Make an orderly stop after a fault
uint8 ORDER_CONTINUE=5   # Run the scenario on from where it was left
uint8 ORDER_PAUSE=6      # Hold the scenario where it is, with the plant under control
