# A test of decoupling: one output at a time changes, and the others should hold still.
version: 1
plant: gas_conditioning
model: design
parameters: kancsar2018
seed: 1
duration: 116 s
start: {temperature: 60 degC, pressure: 1.5 bar, humidity: 50 %, mass_flow: 20 kg/h}
steps:
  - {at: 2 s, over: 8 s, pressure: 2.0 bar}
  - {at: 12 s, over: 5 s, humidity: 70 %}
  - {at: 20 s, over: 4 s, mass_flow: 30 kg/h}
  - {at: 26 s, over: 60 s, temperature: 65 degC}
  - {at: 90 s, over: 8 s, pressure: 1.6 bar}
  - {at: 100 s, over: 5 s, humidity: 40 %}
  - {at: 108 s, over: 4 s, mass_flow: 18 kg/h}
