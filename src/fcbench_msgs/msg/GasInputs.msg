# This message holds the four inputs of the gas-conditioning bench: the quantities that the
# controller commands and the actuators' low-level loops deliver. It is part of GasCommand,
# GasEstimate and GasTruth.
float64 gas_flow         # Mass flow of dry air into the mixing chamber, in kg/s
float64 gas_temperature  # Temperature of the dry air that enters the mixing chamber, in K
float64 steam_flow       # Mass flow of steam into the mixing chamber, in kg/s
float64 valve_area       # Open area of the back-pressure valve, in m^2
