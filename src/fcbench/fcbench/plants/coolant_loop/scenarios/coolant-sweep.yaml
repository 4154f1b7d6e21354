# From 0.2 to 1.2 A/cm² and back, with the vehicle's speed in step.
version: 1
plant: coolant_loop
start: {current_density: 0.2 A/cm2, vehicle_speed: 10 m/s}
steps:
  - {at: 10 s, over: 20 s, current_density: 0.6 A/cm2, vehicle_speed: 19.2 m/s}
  - {at: 90 s, over: 20 s, current_density: 1.2 A/cm2, vehicle_speed: 27.8 m/s}
  - {at: 170 s, over: 20 s, current_density: 0.6 A/cm2, vehicle_speed: 19.2 m/s}
  - {at: 250 s, over: 20 s, current_density: 0.2 A/cm2, vehicle_speed: 10 m/s}
duration: 330 s
# The best PI gains for this sweep, from fcbench tune --squared, for fcbench compare to use.
tuning:
  pi_feedforward: {valve_kp: 12.32, valve_ki: 0.0548}
  pi: {valve_kp: 608.1, valve_ki: 2.477, pump_kp: 1.378, pump_ki: 1.962}
