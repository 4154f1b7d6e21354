# Where a procedure stands, in each cycle. The fields are floats so that rqt_plot can draw them.
std_msgs/Header header
float64 stage     # counted from 1, with sweeps and repeats written out; 0 outside the procedure
float64 activity
float64 awaited   # the first of the stage's conditions that does not hold, from 1; else 0
float64 flags     # of this stage so far, added up
float64 recorded  # the last stage whose point is whole

uint8 ACTIVITY_NONE=0
uint8 ACTIVITY_MOVING=1
uint8 ACTIVITY_WAITING=2
uint8 ACTIVITY_HOLDING=3
uint8 ACTIVITY_RECORDING=4
uint8 ACTIVITY_PAUSED=5

uint8 FLAG_TIMED_OUT=1
uint8 FLAG_UNSTEADY=2
uint8 FLAG_OPERATOR=4
uint8 FLAG_UNJUDGED=8
