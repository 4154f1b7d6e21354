# Quick steps for the lags and the volume, then a climb for the thermal parameters. The steps are
# meant to be too quick, and the climb to saturate the heater.
version: 1
plant: gas_conditioning
model: rig
seed: 3
# The bench may be far from its parameter file, so the filter is told to expect that.
tuning:
  kalman: {gas_flow_spread: 0.3, steam_flow_spread: 0.3, valve_area_spread: 0.3, gamma_gas_spread: 0.4}
start: {temperature: 55 degC, pressure: 1.6 bar, humidity: 15 %, mass_flow: 14 kg/h}
steps:
  - {at: 20 s, over: 0.2 s, mass_flow: 26 kg/h}
  - {at: 25 s, over: 0.8 s, humidity: 45 %}
  - {at: 30 s, over: 0.2 s, mass_flow: 10 kg/h}
  - {at: 35 s, over: 0.8 s, pressure: 2.1 bar}
  - {at: 40 s, over: 0.2 s, mass_flow: 26 kg/h}
  - {at: 45 s, over: 0.8 s, pressure: 1.5 bar}
  - {at: 50 s, over: 0.8 s, humidity: 10 %}
  - {at: 55 s, over: 0.2 s, mass_flow: 10 kg/h}
  - {at: 60 s, over: 0.8 s, humidity: 40 %}
  - {at: 65 s, over: 0.2 s, mass_flow: 26 kg/h}
  - {at: 70 s, over: 0.8 s, pressure: 2.0 bar}
  - {at: 75 s, over: 0.2 s, mass_flow: 10 kg/h}
  - {at: 80 s, over: 0.8 s, humidity: 15 %}
  - {at: 85 s, over: 0.2 s, mass_flow: 26 kg/h}
  - {at: 90 s, over: 0.8 s, pressure: 1.5 bar}
  - {at: 95 s, over: 0.2 s, mass_flow: 12 kg/h}
  - {at: 100 s, over: 2 s, mass_flow: 22 kg/h, humidity: 30 %}
  - {at: 105 s, over: 2 s, temperature: 59 degC}
  - {at: 120 s, over: 2 s, temperature: 55 degC}
  - {at: 135 s, over: 2 s, temperature: 60 degC}
  - {at: 150 s, over: 2 s, temperature: 56 degC}
  - {at: 165 s, over: 2 s, temperature: 78 degC}
  - {at: 280 s, over: 0.2 s, mass_flow: 26 kg/h}
  - {at: 285 s, over: 0.8 s, humidity: 45 %}
  - {at: 290 s, over: 0.2 s, mass_flow: 10 kg/h}
  - {at: 295 s, over: 0.8 s, pressure: 2.1 bar}
  - {at: 300 s, over: 0.2 s, mass_flow: 26 kg/h}
  - {at: 305 s, over: 0.8 s, pressure: 1.5 bar}
  - {at: 310 s, over: 0.8 s, humidity: 10 %}
  - {at: 315 s, over: 0.2 s, mass_flow: 10 kg/h}
  - {at: 320 s, over: 0.8 s, humidity: 40 %}
  - {at: 325 s, over: 0.2 s, mass_flow: 26 kg/h}
  - {at: 330 s, over: 0.8 s, pressure: 2.0 bar}
  - {at: 335 s, over: 0.2 s, mass_flow: 10 kg/h}
  - {at: 340 s, over: 0.8 s, humidity: 15 %}
  - {at: 345 s, over: 0.2 s, mass_flow: 26 kg/h}
  - {at: 350 s, over: 0.8 s, pressure: 1.5 bar}
  - {at: 355 s, over: 0.2 s, mass_flow: 12 kg/h}
  - {at: 360 s, over: 2 s, temperature: 74 degC}
  - {at: 375 s, over: 2 s, temperature: 80 degC}
  - {at: 390 s, over: 2 s, temperature: 76 degC}
  - {at: 405 s, over: 1 s, mass_flow: 24 kg/h, humidity: 40 %}
  - {at: 425 s, over: 1 s, pressure: 2.0 bar, temperature: 79 degC}
  - {at: 445 s, over: 1 s, mass_flow: 14 kg/h, humidity: 20 %}
duration: 470 s
