version: 2
plant: gas_conditioning
model: steel
found: running
parameters: parameters.yaml
start: {temperature: 60 degC, pressure: 1.5 bar, humidity: 50 %, flow_share: 50 %}
steps:
  - {at: 0.05 s, over: 2 s, pressure: 1.6 bar}
duration: 0.2 s
