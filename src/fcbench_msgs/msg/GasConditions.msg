# The four outputs of the gas-conditioning bench, or their time derivatives.
float64 temperature  # K
float64 pressure     # Pa, absolute
float64 humidity     # relative humidity at the gas temperature, 0 to 1
float64 mass_flow    # kg/s, air plus vapour
