# This message carries up to 32 signals of a topic that has no message type of its own, in the order
# of that topic's signals. It serves the topic link, the auxiliary inputs and outputs, and any plant
# that brings no message types. Fields beyond the topic's last signal are zero.
std_msgs/Header header  # Its stamp is the time of the control cycle that the message belongs to
float64 value_0         # Signal number 1 of the topic, in its SI unit
float64 value_1         # Signal number 2 of the topic, in its SI unit
float64 value_2         # Signal number 3 of the topic, in its SI unit
float64 value_3         # Signal number 4 of the topic, in its SI unit
float64 value_4         # Signal number 5 of the topic, in its SI unit
float64 value_5         # Signal number 6 of the topic, in its SI unit
float64 value_6         # Signal number 7 of the topic, in its SI unit
float64 value_7         # Signal number 8 of the topic, in its SI unit
float64 value_8         # Signal number 9 of the topic, in its SI unit
float64 value_9         # Signal number 10 of the topic, in its SI unit
float64 value_10        # Signal number 11 of the topic, in its SI unit
float64 value_11        # Signal number 12 of the topic, in its SI unit
float64 value_12        # Signal number 13 of the topic, in its SI unit
float64 value_13        # Signal number 14 of the topic, in its SI unit
float64 value_14        # Signal number 15 of the topic, in its SI unit
float64 value_15        # Signal number 16 of the topic, in its SI unit
float64 value_16        # Signal number 17 of the topic, in its SI unit
float64 value_17        # Signal number 18 of the topic, in its SI unit
float64 value_18        # Signal number 19 of the topic, in its SI unit
float64 value_19        # Signal number 20 of the topic, in its SI unit
float64 value_20        # Signal number 21 of the topic, in its SI unit
float64 value_21        # Signal number 22 of the topic, in its SI unit
float64 value_22        # Signal number 23 of the topic, in its SI unit
float64 value_23        # Signal number 24 of the topic, in its SI unit
float64 value_24        # Signal number 25 of the topic, in its SI unit
float64 value_25        # Signal number 26 of the topic, in its SI unit
float64 value_26        # Signal number 27 of the topic, in its SI unit
float64 value_27        # Signal number 28 of the topic, in its SI unit
float64 value_28        # Signal number 29 of the topic, in its SI unit
float64 value_29        # Signal number 30 of the topic, in its SI unit
float64 value_30        # Signal number 31 of the topic, in its SI unit
float64 value_31        # Signal number 32 of the topic, in its SI unit
