# Fully resolved, in SI. Running this file repeats the run.
version: 1
fcbench: 0.1.0
name: scenario
plant: gas_conditioning
model: rig
controller: decoupling
observer: kalman
seed: 4
duration: 0.3 s
cold_start: false
purge: false
interlocks: true
on_hardware: false
stack: false
dew_point_margin: 1.0 K
start: {temperature: 333.15 K, gauge_pressure: 50000.0 Pa, dew_point: 318.15 K, dry_flow: 0.005383577549306876
    kg/s}
steps:
- {at: 0.05 s, over: 2.0 s, pressure: 160000.0 Pa}
faults: []
noise: {}
mismatch: {}
tolerance: {temperature: 0.2 K, pressure: 1000.0 Pa, humidity: 0.01, mass_flow: 8.333333333333333e-05
    kg/s}
parameters:
  volume: 0.00297234 m^3
  steam_temperature: 379.15 K
  gamma_gas: 0.003
  gamma_steam: 0.01
  ambient_pressure: 101325.0 Pa
  ambient_temperature: 293.15 K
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
    value: [0.0 m^2, 5.400000000000001e-08 m^2, 2.1600000000000003e-07 m^2, 4.86e-07 m^2, 8.640000000000001e-07
        m^2, 1.35e-06 m^2, 1.944e-06 m^2, 2.6459999999999997e-06 m^2, 3.4560000000000005e-06 m^2, 4.374e-06
        m^2, 5.4e-06 m^2, 6.534000000000001e-06 m^2, 7.776e-06 m^2, 9.126e-06 m^2, 1.0583999999999999e-05
        m^2, 1.215e-05 m^2, 1.3824000000000002e-05 m^2, 1.5606e-05 m^2, 1.7496e-05 m^2, 1.9494e-05 m^2,
      2.16e-05 m^2]
    hysteresis: 0.0
  valve_table:
    stroke: [0.0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8,
      0.85, 0.9, 0.95, 1.0]
    value: [0.0 m^2, 3.9500000000000003e-07 m^2, 1.5800000000000001e-06 m^2, 3.555e-06 m^2, 6.3200000000000005e-06
        m^2, 9.875e-06 m^2, 1.422e-05 m^2, 1.9354999999999997e-05 m^2, 2.5280000000000002e-05 m^2, 3.1995e-05
        m^2, 3.95e-05 m^2, 4.7795000000000006e-05 m^2, 5.688e-05 m^2, 6.675500000000001e-05 m^2, 7.741999999999999e-05
        m^2, 8.887499999999999e-05 m^2, 0.00010112000000000001 m^2, 0.00011415499999999998 m^2, 0.00012798
        m^2, 0.000142595 m^2, 0.000158 m^2]
    hysteresis: 0.0
tuning:
  temperature_sensor: {gain: 1.0, offset: 0.0 K}
  pressure_sensor: {gain: 1.0, offset: 0.0 Pa}
  humidity_sensor: {gain: 1.0, offset: 0.0}
  mass_flow_sensor: {gain: 1.0, offset: 0.0 kg/s}
  supervisor: {invalid_time: 0.15 s, frozen_time: 3.0 s, warm_up_time: 1800.0 s, reset_time: 10.0 s, pressure_limit: 330000.0
      Pa, temperature_limit: 378.15 K, heater_limit: 473.15 K, superheater_limit: 463.15 K, humidity_limit: 1.0}
  kalman: {gas_flow_spread: 0.03, gas_temperature_spread: 5.0 K, steam_flow_spread: 0.05, valve_area_spread: 0.05,
    volume_spread: 0.3, steam_temperature_spread: 40.0 K, gamma_gas_spread: 0.2, stack_resistance_spread: 1000000.0
      Pa*s/kg, steam_table_spread: 1.0, gas_flow_drift: 0.0003, gas_temperature_drift: 0.1 K, steam_flow_drift: 0.001,
    valve_area_drift: 0.001, steam_flow_travel: 0.025, valve_area_travel: 0.02}
  decoupling: {temperature_kp: 0.25, temperature_ki: 0.005, temperature_kd: 0.9, pressure_kp: 40.0, pressure_ki: 12.5,
    pressure_kd: 10.5, humidity_kp: 18.0, humidity_ki: 5.0, humidity_kd: 8.3, mass_flow_kp: 6.5, mass_flow_ki: 3.0,
    mass_flow_kd: 0.0}
  published: {temperature_kp: 2.0, temperature_ki: 0.001, temperature_kd: 15.0, pressure_kp: 6.0, pressure_ki: 3.0,
    pressure_kd: 0.0, humidity_kp: 5.0, humidity_ki: 1.0, humidity_kd: 5.0, mass_flow_kp: 1.0, mass_flow_ki: 0.1,
    mass_flow_kd: 0.0}
  pid: {derivative_filter: 1.02 s, temperature_kp: 179.0, temperature_ki: 0.105, temperature_kd: 4.77,
    pressure_kp: 8.74e-10, pressure_ki: 1.43e-09, pressure_kd: 1.46e-11, humidity_kp: 2.37e-05, humidity_ki: 0.000315,
    humidity_kd: 0.00235, mass_flow_kp: 0.2, mass_flow_ki: 0.483, mass_flow_kd: 0.00631}
  pid_feedforward: {derivative_filter: 0.428 s, temperature_kp: 90.0, temperature_ki: 12.9, temperature_kd: 2.93,
    pressure_kp: 5.22e-11, pressure_ki: 2.87e-10, pressure_kd: 7.78e-11, humidity_kp: 1.68e-05, humidity_ki: 6.95e-06,
    humidity_kd: 0.000128, mass_flow_kp: 0.00339, mass_flow_ki: 0.0283, mass_flow_kd: 0.00346}
  feedforward: {}
  gas: {kp: 0.2, ki: 5.0 1/s}
  heater: {hot_temperature: 453.15 K, least_hot_flow: 0.0001388888888888889 kg/s, hot_kp: 0.08 1/K, hot_ki: 0.002
      1/(K*s), pwm_period: 1.0 s, mix_kp: 0.5, mix_ki: 0.3 1/s, feedforward: true}
  steam: {superheat_temperature: 433.15 K, kp: 0.05 1/K, ki: 0.004 1/(K*s), pwm_period: 1.0 s}
