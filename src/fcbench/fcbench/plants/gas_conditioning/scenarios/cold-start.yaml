# From a cold, empty bench to a humid operating point. The 20 s begin once it is there.
version: 1
plant: gas_conditioning
model: rig
seed: 1
cold_start: true
duration: 20 s
start: {temperature: 65 degC, pressure: 2 bar, humidity: 80 %, mass_flow: 20 kg/h}
