# Fully resolved, in SI. Running this file repeats the run.
version: 3
fcbench: 0.1.0
name: pem_air_supply
plant: pem_air_supply
model: full
controller: gain_scheduling
observer: kalman
seed: 0
duration: 12.0 s
cold_start: false
purge: false
interlocks: true
on_hardware: false
start: {current: 20.0 A}
steps:
- {at: 1.0 s, over: 1.0 s, current: 30.0 A}
faults:
- {at: 8.0 s, lost_supply: blower}
noise: {air_flow: 5e-06 kg/s}
mismatch: {}
tolerance: {oxygen_excess: 0.04}
parameters: {cells: 45.0, cell_area: 0.005 m^2, membrane_thickness: 3e-05 m, stack_temperature: 343.15
    K, ambient_temperature: 298.15 K, humidifier_dew_point: 318.15 K, drain_time: 1.0 s, blower_diameter: 0.0508
    m, blower_flow_number: 0.2, blower_head_slope: 0.0, blower_head_bend: 0.00025, blower_best_efficiency: 0.5,
  blower_best_flow_number: 0.2, blower_efficiency_fall: 10.0, torque_constant: 0.089 N*m/A, speed_constant: 0.0752
    V*s, friction: 0.00023 N*m*s, motor_resistance: 0.46 ohm, motor_inductance: 0.001 H, blower_inertia: 0.002
    kg*m^2, cathode_volume: 0.0005 m^3, anode_volume: 0.0005 m^3, supply_volume: 0.002 m^3, return_volume: 0.0005
    m^3, supply_conductance: 6e-07 kg/(s*Pa), cathode_conductance: 6e-07 kg/(s*Pa), return_conductance: 5e-07
    kg/(s*Pa), voltage_offset: 0.0 V, activation_factor: 1.0, activation_rate: 10.0, resistance_factor: 1.0,
  concentration_factor: 1.0, concentration_exponent: 2.0}
tuning:
  stack_voltage_sensor: {gain: 1.0, offset: 0.0 V}
  air_flow_sensor: {gain: 1.0, offset: 0.0 kg/s}
  manifold_pressure_sensor: {gain: 1.0, offset: 0.0 Pa}
  pressure_difference_sensor: {gain: 1.0, offset: 0.0 Pa}
  supervisor: {invalid_time: 0.15 s, invalid_share: 0.04, frozen_time: 3.0 s, error_limit: 30.0, error_time: 15.0
      s, leeway: 1.0, warm_up_time: 1800.0 s, reset_time: 10.0 s, least_excess: 1.1, least_voltage: 10.0
      V, difference_limit: 20000.0 Pa, pressure_limit: 130000.0 Pa, stack_voltage_invalid_time: auto,
    stack_voltage_invalid_share: auto, stack_voltage_frozen_time: auto, stack_voltage_step: auto, air_flow_invalid_time: auto,
    air_flow_invalid_share: auto, air_flow_frozen_time: auto, air_flow_step: auto, manifold_pressure_invalid_time: auto,
    manifold_pressure_invalid_share: auto, manifold_pressure_frozen_time: auto, manifold_pressure_step: auto,
    pressure_difference_invalid_time: auto, pressure_difference_invalid_share: auto, pressure_difference_frozen_time: auto,
    pressure_difference_step: auto}
  kalman: {drift: 0.01}
  gain_scheduling: {excess_weight: 100.0, integral_weight: 1000000000.0}
  state_feedback: {excess_weight: 100.0, integral_weight: 1000000000.0}
  ozbek2013_state_feedback: {excess_weight: 100.0, integral_weight: 1000000000.0}
  feedforward: {}
  anode: {gain: 2e-08 kg/(s*Pa), integral_rate: 10.0 1/s}
