# Three changes, each as fast as the actuators allow while the other outputs stay within tolerance.
version: 1
plant: gas_conditioning
model: design
parameters: kancsar2018
start: {temperature: 60 degC, pressure: 1.5 bar, humidity: 50 %, mass_flow: 20 kg/h}
steps:
  - {at: 1 s, over: fastest, pressure: 2 bar}
  - {at: 11 s, over: fastest, humidity: 70 %}
  - {at: 21 s, over: fastest, mass_flow: 30 kg/h}
duration: 30 s
