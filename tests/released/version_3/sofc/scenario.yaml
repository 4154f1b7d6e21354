# Fully resolved, in SI. Running this file repeats the run.
version: 3
fcbench: 0.1.0
name: sofc
plant: sofc
model: isothermal
controller: voltage_linearisation
observer: kalman
seed: 0
duration: 12.0 s
cold_start: false
purge: false
interlocks: true
on_hardware: false
utilisation_limit: 0.99
start: {current: 500.0 A, voltage: 190.0 V}
steps:
- {at: 2.0 s, over: 2.0 s, current: 450.0 A}
faults: []
noise: {voltage: 0.1 V}
mismatch: {}
tolerance: {voltage: 1.0 V, oxygen_pressure: 200.0 Pa}
parameters: {cells: 384.0, cell_area: 0.1 m^2, gas_volume: 0.2 m^3, outlet_area: 0.001875 m^2, furnace_temperature: 1273.15
    K, inlet_temperature: 1073.15 K, thermal_mass: 117500.0 J/K, exchange_current_density: 1500.0 A/m^2,
  limiting_current_density: 10000.0 A/m^2, resistance: 0.2 ohm, fuel_gain: 1.0, oxygen_molar_mass: 0.031998
    kg/mol, nitrogen_molar_mass: 0.028014 kg/mol, losses_in_every_cell: true}
tuning:
  voltage_sensor: {gain: 1.0, offset: 0.0 V}
  temperature_sensor: {gain: 1.0, offset: 0.0 K}
  supervisor: {invalid_time: 0.15 s, invalid_share: 0.04, frozen_time: 3.0 s, error_limit: 30.0, error_time: 15.0
      s, leeway: 1.0, warm_up_time: 1800.0 s, reset_time: 10.0 s, least_voltage: 60.0 V, least_hydrogen: 100.0
      Pa, least_oxygen: 200.0 Pa, temperature_limit: 1900.0 K, voltage_invalid_time: auto, voltage_invalid_share: auto,
    voltage_frozen_time: auto, voltage_step: auto, temperature_invalid_time: auto, temperature_invalid_share: auto,
    temperature_frozen_time: auto, temperature_step: auto}
  kalman: {fuel_spread: 0.02, voltage_spread: 5.0 V, fuel_drift: 0.002, voltage_drift: 0.3 V}
  voltage_linearisation: {bandwidth: 2.0 1/s, barrier_rate: 2.0 1/s}
  pid: {kp: 0.0571, ki: 0.0971, kd: -0.0004, derivative_rate: 3.5 1/s}
  scheduled_pid: {}
  rao2016_scheduled_pid: {}
  feedback_linearisation: {slow_pole: 1.0 1/s, fast_pole: 2.0 1/s}
  linear_feedback: {slow_pole: 1.0 1/s, fast_pole: 0.0 1/s}
