version: 1
plant: gas_conditioning
model: rig
seed: 4
start: {temperature: 60 °C, pressure: 0.5 barg, dew_point: 45 degC, mass_flow: 250 NLPM}
steps:
  - {at: 0.05 s, over: 2 s, pressure: 1.6 bar}
duration: 0.3 s
tuning:
  decoupling: {pressure_kp: 40}
