# No gain or filter setting was tuned on this: another corner of the range, with moves that overlap.
version: 1
plant: gas_conditioning
parameters: kancsar2018
seed: 1
duration: 116 s
start: {temperature: 72 degC, pressure: 2.4 bar, humidity: 30 %, mass_flow: 16 kg/h}
steps:
  - {at: 3 s, over: 7 s, mass_flow: 28 kg/h}
  - {at: 8 s, over: 9 s, pressure: 1.9 bar, humidity: 50 %}
  - {at: 20 s, over: 55 s, temperature: 76 degC}
  - {at: 48 s, over: 6 s, mass_flow: 33 kg/h}
  - {at: 80 s, over: 12 s, pressure: 2.6 bar, humidity: 62 %}
  - {at: 101 s, over: 7 s, humidity: 35 %, mass_flow: 21 kg/h}
