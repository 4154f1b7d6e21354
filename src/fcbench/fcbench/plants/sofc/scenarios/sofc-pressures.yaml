# Both partial pressures step at once, under full-state feedback linearisation.
version: 1
plant: sofc
parameters: rao2016
controller: feedback_linearisation
start: {water_pressure: 40 kPa, oxygen_pressure: 12 kPa, current: 500 A}
steps:
  - {at: 1 s, water_pressure: 45 kPa, oxygen_pressure: 20 kPa}
duration: 12 s
