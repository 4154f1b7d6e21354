std_msgs/Header header
float64 hot_temperature    # K, leaving the element
float64 mixed_temperature  # K, entering the chamber
