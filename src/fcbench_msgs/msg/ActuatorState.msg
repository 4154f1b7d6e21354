# This message is an actuator's report on its command, and is part of every drive message. Its
# values are in the SI unit of the quantity that the actuator delivers, such as kg/s for a flow. An
# external actuator node that leaves lower and upper at zero gets fcbench's own limits.
float64 applied  # The command after the actuator has limited it, in the command's SI unit
float64 lower    # The least that the actuator can deliver at present, in the command's SI unit
float64 upper    # The most that the actuator can deliver at present, in the command's SI unit
