# For fcbench fit: the voltage and the current step in turn, well clear of starvation.
version: 1
plant: sofc
seed: 1
noise: {voltage: 0.2 V, temperature: 0.5 K}
start: {fuel_flow: 2 mol/s, current: 400 A}
steps:
  - {at: 3 s, fuel_flow: 1.3 mol/s}
  - {at: 13 s, over: 1 s, current: 150 A}
  - {at: 23 s, fuel_flow: 0.6 mol/s}
  - {at: 35 s, fuel_flow: 2.5 mol/s}
  - {at: 43 s, over: 1 s, current: 550 A}
  - {at: 52 s, fuel_flow: 1.8 mol/s}
  - {at: 62 s, over: 1 s, current: 300 A}
duration: 72 s
