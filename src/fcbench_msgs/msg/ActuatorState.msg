# A low-level loop's report, in the SI unit of its virtual input.
float64 applied  # the command after this actuator's limits
float64 lower    # the least it can deliver now
float64 upper    # the most it can deliver now
