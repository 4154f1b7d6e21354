version: 4
plant: heated_tank
start: {temperature: 50 degC, draw: 0.01 kg/s}
steps:
  - {at: 1 s, draw: 0.03 kg/s}
duration: 15 s
