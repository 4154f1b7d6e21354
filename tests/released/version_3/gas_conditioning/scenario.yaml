# Fully resolved, in SI. Running this file repeats the run.
version: 3
fcbench: 0.1.0
name: gas_conditioning
plant: gas_conditioning
model: steel
controller: decoupling
observer: kalman
seed: 0
duration: 40.0 s
cold_start: false
purge: true
interlocks: true
on_hardware: false
stack: false
dew_point_margin: 1.0 K
stop_rate: 10000.0 Pa/s
structure: wall
found: running
size: auto
start: {humidity: 0.5, mass_flow: 0.005555555555555556 kg/s, pressure: 150000.0 Pa, temperature: 333.15
    K}
steps:
- {at: 2.0 s, over: 5.0 s, pressure: 180000.0 Pa}
faults:
- {at: 14.0 s, lost_supply: steam}
noise: {}
mismatch: {}
tolerance: {temperature: 0.2 K, pressure: 1000.0 Pa, humidity: 0.01, mass_flow: 8.333333333333333e-05
    kg/s}
parameters:
  volume: 0.003 m^3
  steam_temperature: 379.15 K
  gamma_gas: 0.003
  gamma_steam: 0.01
  ambient_pressure: 100000.0 Pa
  ambient_temperature: 295.15 K
  stack_resistance: 0.0 Pa*s/kg
  saturation: iapws
  gas_flow_lag: 0.08 s
  gas_temperature_lag: 2.5 s
  steam_flow_lag: 0.3 s
  valve_area_lag: 0.3 s
  regulator_lag: 0.04 s
  gas_flow_limit: 0.011111111111111112 kg/s
  gas_temperature_limit: 393.15 K
  steam_flow_limit: 0.008333333333333333 kg/s
  supply_pressure: 1200000.0 Pa
  boiler_pressure: 600000.0 Pa
  heater_power: 800.0 W
  temperature_sensor_lag: 1.0 s
  temperature_sensor_noise: 0.1 K
  temperature_sensor_rate: 10.0 1/s
  pressure_sensor_lag: 0.01 s
  pressure_sensor_noise: 2000.0 Pa
  pressure_sensor_rate: 100.0 1/s
  humidity_sensor_lag: 5.0 s
  humidity_sensor_noise: 0.02
  humidity_sensor_rate: 10.0 1/s
  mass_flow_sensor_lag: 1.0 s
  mass_flow_sensor_dead_time: 0.3 s
  mass_flow_sensor_noise: 0.0004722222222222222 kg/s
  mass_flow_sensor_rate: 10.0 1/s
  valve_area_limit: 0.0002 m^2
  orifice_area: 4.550400609183966e-06 m^2
  heater_table:
    stroke: [0.0, 1.0]
    value: [0.0, 1.0]
    hysteresis: 0.0
  steam_table:
    stroke: [0.0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8,
      0.85, 0.9, 0.95, 1.0]
    value: [0.0 m^2, 9.523474853524489e-08 m^2, 2.1104418267697096e-07 m^2, 3.5187329434584146e-07 m^2,
      5.231273794765228e-07 m^2, 7.313795038164465e-07 m^2, 9.846227900072368e-07 m^2, 1.292577209218968e-06
        m^2, 1.6670626525984492e-06 m^2, 2.122452601741234e-06 m^2, 2.676225810944781e-06 m^2, 3.3496371758834545e-06
        m^2, 4.168533537953367e-06 m^2, 5.1643457364487264e-06 m^2, 6.375294985466755e-06 m^2, 7.847859878639398e-06
        m^2, 9.638560328194134e-06 m^2, 1.1816126909403932e-05 m^2, 1.4464138874096751e-05 m^2, 1.7684232085327348e-05
        m^2, 2.16e-05 m^2]
    hysteresis: 0.0
  valve_table:
    stroke: [0.0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8,
      0.85, 0.9, 0.95, 1.0]
    value: [0.0 m^2, 6.966245494707727e-07 m^2, 1.5437491140259912e-06 m^2, 2.573887986418655e-06 m^2,
      3.82657990543012e-06 m^2, 5.3499056297684505e-06 m^2, 7.202333371349231e-06 m^2, 9.454962919286895e-06
        m^2, 1.2194254588451619e-05 m^2, 1.5525347734959027e-05 m^2, 1.9576096209688674e-05 m^2, 2.450197563840675e-05
        m^2, 3.04920508794737e-05 m^2, 3.777623270180087e-05 m^2, 4.6634102208506816e-05 m^2, 5.740564170486226e-05
        m^2, 7.05042838821608e-05 m^2, 8.643278017063986e-05 m^2, 0.00010580249731978178 m^2, 0.000129356882846376
        m^2, 0.000158 m^2]
    hysteresis: 0.0
  highest_temperature: 373.15 K
  highest_pressure: 300000.0 Pa
  wall_capacity: auto
  wall_conductance: auto
  wall_flow_exponent: 0.8
  flange_capacity: 0.0 J/K
  flange_conductance: 0.0 W/K
  heat_loss: 0.0 W/K
  trace_heating: 0.0 W
  steam_heat_factor: 1.0
  humidity_sensor_falling_lag: auto
  uncertainty: 1.0
tuning:
  temperature_sensor: {gain: 1.0, offset: 0.0 K}
  pressure_sensor: {gain: 1.0, offset: 0.0 Pa}
  humidity_sensor: {gain: 1.0, offset: 0.0}
  mass_flow_sensor: {gain: 1.0, offset: 0.0 kg/s}
  supervisor: {invalid_time: 0.15 s, invalid_share: 0.04, frozen_time: 3.0 s, error_limit: 30.0, error_time: 15.0
      s, leeway: 1.2, warm_up_time: 1800.0 s, reset_time: 10.0 s, pressure_limit: 330000.0 Pa, temperature_limit: 378.15
      K, heater_limit: 473.15 K, superheater_limit: 463.15 K, humidity_limit: 1.0, temperature_invalid_time: auto,
    temperature_invalid_share: auto, temperature_frozen_time: auto, temperature_step: auto, pressure_invalid_time: auto,
    pressure_invalid_share: auto, pressure_frozen_time: auto, pressure_step: auto, humidity_invalid_time: auto,
    humidity_invalid_share: auto, humidity_frozen_time: auto, humidity_step: auto, mass_flow_invalid_time: auto,
    mass_flow_invalid_share: auto, mass_flow_frozen_time: auto, mass_flow_step: auto, upstream_pressure_invalid_time: auto,
    upstream_pressure_invalid_share: auto, upstream_pressure_frozen_time: auto, upstream_pressure_step: auto,
    downstream_pressure_invalid_time: auto, downstream_pressure_invalid_share: auto, downstream_pressure_frozen_time: auto,
    downstream_pressure_step: auto, hot_temperature_invalid_time: auto, hot_temperature_invalid_share: auto,
    hot_temperature_frozen_time: auto, hot_temperature_step: auto, mixed_temperature_invalid_time: auto,
    mixed_temperature_invalid_share: auto, mixed_temperature_frozen_time: auto, mixed_temperature_step: auto,
    superheat_temperature_invalid_time: auto, superheat_temperature_invalid_share: auto, superheat_temperature_frozen_time: auto,
    superheat_temperature_step: auto}
  kalman: {gas_flow_spread: 0.08, gas_temperature_spread: 2.0 K, steam_flow_spread: 0.2, valve_area_spread: 0.2,
    volume_spread: 0.2, steam_temperature_spread: 150.0 K, gamma_gas_spread: 0.2, stack_resistance_spread: 1000000.0
      Pa*s/kg, steam_table_spread: 0.5, gas_flow_drift: 0.0002, gas_temperature_drift: 0.1 K, steam_flow_drift: 0.008,
    valve_area_drift: 0.004, steam_flow_travel: 0.025, valve_area_travel: 0.02, wall_capacity_spread: 0.4,
    wall_conductance_spread: 0.5, heat_loss_spread: 30.0 W, steam_offset_spread: 5.555555555555556e-06
      kg/s, steam_curve_spread: 0.05, valve_curve_spread: 0.1, humidity_lag_spread: 0.3, valve_lag_spread: 0.3,
    wall_capacity_drift: 0.003, wall_conductance_drift: 0.003, volume_drift: 0.002, heat_loss_drift: 2.0
      W, steam_offset_drift: 1.388888888888889e-06 kg/s, line_pressure_drift: 20.0 Pa, heat_loss_travel: 0.01,
    valve_speed_doubt: 1.0, sensor_lag_doubt: 1.0}
  decoupling: {heater_smoothing: 0.3 s, anticipation: 1.0, temperature_kp: 0.16, temperature_ki: 0.0003,
    temperature_kd: 0.65, pressure_kp: 20.0, pressure_ki: 3.0, pressure_kd: 8.5, humidity_kp: 6.0, humidity_ki: 0.5,
    humidity_kd: 4.8, mass_flow_kp: 2.0, mass_flow_ki: 0.2, mass_flow_kd: 0.0}
  published: {temperature_kp: 2.0, temperature_ki: 0.001, temperature_kd: 15.0, pressure_kp: 6.0, pressure_ki: 3.0,
    pressure_kd: 0.0, humidity_kp: 5.0, humidity_ki: 1.0, humidity_kd: 5.0, mass_flow_kp: 1.0, mass_flow_ki: 0.1,
    mass_flow_kd: 0.0}
  pid: {derivative_filter: 1.12 s, temperature_filter: 0.525 s, temperature_kp: 36.1, temperature_ki: 3.17,
    temperature_kd: 5.8, pressure_kp: 5.64e-10, pressure_ki: 6.97e-10, pressure_kd: 2.07e-11, humidity_kp: 0.000533,
    humidity_ki: 0.000171, humidity_kd: 0.000863, mass_flow_kp: 0.184, mass_flow_ki: 0.364, mass_flow_kd: 0.00576}
  pid_feedforward: {derivative_filter: 0.635 s, temperature_filter: 1.53 s, temperature_kp: 11.7, temperature_ki: 5.05,
    temperature_kd: 3.28, pressure_kp: 1.03e-10, pressure_ki: 1.03e-10, pressure_kd: 4.42e-11, humidity_kp: 2.46e-05,
    humidity_ki: 7.86e-06, humidity_kd: 0.000144, mass_flow_kp: 0.0081, mass_flow_ki: 0.0338, mass_flow_kd: 0.00354}
  feedforward: {}
  gas: {kp: 0.2, ki: 5.0 1/s}
  heater: {hot_temperature: 453.15 K, least_hot_flow: 0.0001388888888888889 kg/s, hot_kp: 0.08 1/K, hot_ki: 0.002
      1/(K*s), pwm_period: 1.0 s, mix_kp: 1.5, mix_ki: 0.6 1/s, mix_filter: 0.2 s, feedforward: true}
  steam: {play: 0.01, play_share: 0.8, superheat_temperature: 433.15 K, kp: 0.05 1/K, ki: 0.004 1/(K*s),
    pwm_period: 1.0 s}
  back_pressure: {play: 0.005, play_share: 0.8}
