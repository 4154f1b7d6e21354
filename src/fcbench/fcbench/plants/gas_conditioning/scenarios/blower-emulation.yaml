# The start of the load cycle, with the air arriving as a fuel-cell system's blower would bring it.
version: 1
plant: gas_conditioning
model: rig
seed: 1
duration: 200 s
start: {temperature: 70 degC, humidity: 50 %}
load_cycle:
  profile: fc-dlc
  cells: 100
  full_current: 150 A
  stoichiometry: 1.8
  minimum_load: 20 %
  pressure: [1.5 bar, 1.8 bar]
  over: 0.5 s
  emulate: pem_air_supply
