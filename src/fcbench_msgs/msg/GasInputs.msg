# The four virtual inputs of the gas-conditioning bench.
float64 gas_flow         # kg/s of dry air
float64 gas_temperature  # K
float64 steam_flow       # kg/s
float64 valve_area       # m^2
