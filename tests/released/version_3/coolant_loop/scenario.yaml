# Fully resolved, in SI. Running this file repeats the run.
version: 3
fcbench: 0.1.0
name: coolant_loop
plant: coolant_loop
model: full
controller: scheduled
observer: kalman
seed: 0
duration: 20.0 s
cold_start: false
purge: false
interlocks: true
on_hardware: false
design_load: 0.0 A/m^2
start: {current_density: 6000.0 A/m^2}
steps:
- {at: 2.0 s, over: 2.0 s, current_density: 8000.0 A/m^2}
faults: []
noise: {outlet_temperature: 0.02 K}
mismatch: {}
tolerance: {outlet_temperature: 0.1 K, temperature_difference: 0.1 K}
parameters: {cells: 440.0, cell_area: 0.036 m^2, heat_capacity: 4180.0 J/(kg*K), stack_mass: 8.5 kg, radiator_mass: 0.45
    kg, wall_conductance: 5062.0 W/K, wall_capacity: 804.2 J/K, radiator_effectiveness: 0.85, pump_flow: 3.675
    kg/s, pump_lag: 1.35 s, pump_dead_time: 2.0 s, outward_pipe_mass: 0.5 kg, return_pipe_mass: 0.6 kg,
  intercooler_mass: 0.5 kg, stoichiometry: 2.0, heater_effectiveness: 0.85, heat_factor: 1.0}
tuning:
  outlet_temperature_sensor: {gain: 1.0, offset: 0.0 K}
  temperature_difference_sensor: {gain: 1.0, offset: 0.0 K}
  radiator_temperature_sensor: {gain: 1.0, offset: 0.0 K}
  wall_temperature_sensor: {gain: 1.0, offset: 0.0 K}
  supervisor: {invalid_time: 0.15 s, invalid_share: 0.04, frozen_time: 3.0 s, error_limit: 30.0, error_time: 15.0
      s, leeway: 1.0, warm_up_time: 1800.0 s, reset_time: 10.0 s, outlet_limit: 371.15 K, difference_limit: 25.0
      K, radiator_temperature_invalid_time: auto, radiator_temperature_invalid_share: auto, radiator_temperature_frozen_time: auto,
    radiator_temperature_step: auto, wall_temperature_invalid_time: auto, wall_temperature_invalid_share: auto,
    wall_temperature_frozen_time: auto, wall_temperature_step: auto, outlet_temperature_invalid_time: auto,
    outlet_temperature_invalid_share: auto, outlet_temperature_frozen_time: auto, outlet_temperature_step: auto,
    temperature_difference_invalid_time: auto, temperature_difference_invalid_share: auto, temperature_difference_frozen_time: auto,
    temperature_difference_step: auto}
  kalman: {bias_spread: 0.1, bias_drift: 0.01}
  scheduled: {outlet_weight: 2.0, difference_weight: 1.0, bypass_weight: 0.001, pump_weight: 0.002}
  pi_feedforward: {valve_kp: 8.1, valve_ki: 1.95}
  pi: {valve_kp: 8.1, valve_ki: 1.95, pump_kp: 1.0, pump_ki: 0.1}
  lqr: {}
  integral_lqr: {input_weight: 10.0}
  lqg: {input_weight: 10.0}
  nolan2009_pi: {valve_kp: 8.1, valve_ki: 1.95, pump_kp: 4.2348, pump_ki: 0.2357}
  nolan2009_integral_lqr: {}
  nolan2009_lqg: {}
