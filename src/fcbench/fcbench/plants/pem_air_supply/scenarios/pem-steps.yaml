# Steps of current up and down, seen through noisy sensors. Oxygen excess should stay at 2.
version: 1
plant: pem_air_supply
seed: 1
noise: {stack_voltage: 0.05 V, air_flow: 0.005 g/s, manifold_pressure: 50 Pa, pressure_difference: 10 Pa}
start: {current: 20 A}
steps:
  - {at: 2 s, current: 30 A}
  - {at: 8 s, current: 45 A}
  - {at: 14 s, current: 50 A}
  - {at: 20 s, current: 60 A}
  - {at: 26 s, current: 30 A}
  - {at: 32 s, current: 15 A}
  - {at: 38 s, current: 20 A}
  - {at: 44 s, current: 10 A}
duration: 50 s
