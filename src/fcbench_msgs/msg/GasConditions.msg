# This message holds the four outputs of the gas-conditioning bench. It is part of GasEstimate,
# GasReference and GasTruth. In a field named rate each unit is per second, and in one named
# acceleration it is per second squared.
float64 temperature  # Temperature of the conditioned gas, in K
float64 pressure     # Absolute pressure of the conditioned gas, in Pa
float64 humidity     # Relative humidity at the gas temperature, as a fraction: 0.5 means 50 %
float64 mass_flow    # Mass flow of the conditioned gas, air plus vapour, in kg/s
