# Air for a 50-cell stack through the whole EU dynamic load cycle, 1181 s.
version: 1
plant: gas_conditioning
model: rig
seed: 1
start: {temperature: 70 degC, humidity: 50 %}
load_cycle:
  profile: fc-dlc
  cells: 50
  full_current: 250 A
  stoichiometry: 1.8
  minimum_load: 20 %
  pressure: [1.5 bar, 2.0 bar]
  over: 2 s
