# The benchmark for a bench of any size: its flows are shares of the parameter gas_flow_limit.
version: 1
plant: gas_conditioning
model: steel
seed: 1
duration: 116 s
start: {temperature: 60 degC, pressure: 1.5 bar, humidity: 50 %, flow_share: 50 %}
steps:
  - {at: 2 s, over: 8 s, pressure: 2.0 bar}
  - {at: 12 s, over: 5 s, humidity: 70 %}
  - {at: 20 s, over: 4 s, flow_share: 75 %}
  - {at: 26 s, over: 60 s, temperature: 65 degC}
  - {at: 90 s, over: 8 s, pressure: 1.6 bar}
  - {at: 100 s, over: 5 s, humidity: 40 %}
  - {at: 108 s, over: 4 s, flow_share: 45 %}
