# This message says where a test procedure stands. If the scenario has a procedure, the sequencer
# publishes it on the topic procedure in every cycle. The fields hold whole numbers, and are floats
# so that rqt_plot can draw them.
std_msgs/Header header      # Its stamp is the time of the control cycle that the message belongs to
float64 stage               # Number of the present stage, from 1, with sweeps and repeats written out; 0 outside the procedure
float64 activity            # What the stage is doing, as one of the ACTIVITY constants
float64 awaited             # Number of the stage's first condition that is not met, from 1; 0 if there is none
float64 flags               # Sum of the FLAG constants that apply to this stage so far
float64 recorded            # Number of the last stage whose measured point is completely recorded; 0 if there is none

uint8 ACTIVITY_NONE=0       # No stage is under way
uint8 ACTIVITY_MOVING=1     # The references are moving to the stage's set point
uint8 ACTIVITY_WAITING=2    # The stage waits for its conditions to be met
uint8 ACTIVITY_HOLDING=3    # The stage holds its set point for a fixed time
uint8 ACTIVITY_RECORDING=4  # The stage's point is being recorded
uint8 ACTIVITY_PAUSED=5     # The operator has paused the procedure

uint8 FLAG_TIMED_OUT=1      # The stage's conditions were not met within its timeout
uint8 FLAG_UNSTEADY=2       # The bench was stable, but did not stay so while the point was recorded
uint8 FLAG_OPERATOR=4       # A set point from the operator was in force
uint8 FLAG_UNJUDGED=8       # A condition was not checked, because the simulation lacks its signal
