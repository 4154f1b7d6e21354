# No gain or filter setting was tuned on this: another corner of the range, with moves that overlap.
version: 1
plant: gas_conditioning
parameters: kancsar2018
seed: 1
duration: 116 s
start: {temperature: 78 degC, pressure: 2.2 bar, humidity: 35 %, mass_flow: 26 kg/h}
steps:
  - {at: 3 s, over: 6 s, humidity: 55 %}
  - {at: 7 s, over: 10 s, pressure: 2.6 bar, mass_flow: 32 kg/h}
  - {at: 22 s, over: 55 s, temperature: 75 degC}
  - {at: 50 s, over: 5 s, mass_flow: 24 kg/h}
  - {at: 82 s, over: 12 s, pressure: 1.9 bar, humidity: 45 %}
  - {at: 102 s, over: 6 s, humidity: 30 %, mass_flow: 15 kg/h}
