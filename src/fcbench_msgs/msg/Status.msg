# The supervisor's word on each cycle. The fields are floats so that rqt_plot can draw them.
std_msgs/Header header
float64 state
float64 order  # to the sequencer

# Constants are no part of a type's hash.
uint8 STATE_IDLE=0
uint8 STATE_WARM_UP=1
uint8 STATE_RUNNING=2
uint8 STATE_SHUTDOWN=3
uint8 STATE_FINISHED=4
uint8 STATE_FAULT=5

uint8 ORDER_OFF=0
uint8 ORDER_RUN=1
uint8 ORDER_SHUT_DOWN=2
uint8 ORDER_END=3
uint8 ORDER_STOP=4
uint8 ORDER_CONTINUE=5
uint8 ORDER_PAUSE=6
