# The first 200 s of the EU dynamic load cycle. `make run` shows it on the steel bench.
version: 1
plant: gas_conditioning
model: rig
seed: 1
duration: 200 s
start: {temperature: 70 degC, humidity: 50 %}
load_cycle:
  profile: fc-dlc
  cells: 50
  full_current: 250 A
  stoichiometry: 1.8
  minimum_load: 20 %
  pressure: [1.5 bar, 2.0 bar]
  over: 2 s
