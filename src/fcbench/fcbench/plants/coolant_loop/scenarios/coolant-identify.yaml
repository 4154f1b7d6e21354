# For fcbench fit: steps that move the pump and the bypass apart from the load and from each other.
version: 1
plant: coolant_loop
seed: 1
noise: {outlet_temperature: 0.05 K, temperature_difference: 0.05 K, radiator_temperature: 0.05 K, wall_temperature: 0.05 K}
start: {current_density: 0.6 A/cm2, vehicle_speed: 19.2 m/s}
steps:
  - {at: 10 s, temperature_difference: -6 K}
  - {at: 35 s, outlet_temperature: 78 degC}
  - {at: 65 s, over: 1 s, current_density: 0.9 A/cm2}
  - {at: 90 s, temperature_difference: -9 K}
  - {at: 115 s, over: 2 s, vehicle_speed: 28 m/s}
  - {at: 135 s, outlet_temperature: 80 degC}
  - {at: 160 s, over: 1 s, current_density: 0.7 A/cm2}
  - {at: 175 s, temperature_difference: -7 K}
duration: 200 s
