# From 25 °C under load. The 60 s begin once the outlet is at 80 °C.
version: 1
plant: coolant_loop
cold_start: true
start: {current_density: 0.6 A/cm2, vehicle_speed: 19.2 m/s}
duration: 60 s
