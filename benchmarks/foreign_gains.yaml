# Written by foreign_tuning.py. In SI units.
pid_feedforward:
  derivative_filter: 0.49
  temperature_filter: 0.0818
  temperature_kp: 8.5
  temperature_ki: 5.51
  temperature_kd: 11.0
  pressure_kp: 2.52e-10
  pressure_ki: 3.34e-10
  pressure_kd: 5.0e-11
  humidity_kp: 1.89e-05
  humidity_ki: 1.41e-06
  humidity_kd: 6.48e-05
  mass_flow_kp: 0.00642
  mass_flow_ki: 0.00455
  mass_flow_kd: 0.0027
pid:
  derivative_filter: 0.536
  temperature_filter: 0.428
  temperature_kp: 11.8
  temperature_ki: 2.12
  temperature_kd: 5.85
  pressure_kp: 4.7e-10
  pressure_ki: 7.7e-10
  pressure_kd: 9.92e-12
  humidity_kp: 0.000237
  humidity_ki: 0.000208
  humidity_kd: 0.000938
  mass_flow_kp: 0.143
  mass_flow_ki: 0.481
  mass_flow_kd: 0.00592
