# Quick steps for the lags and the volume, then a climb for the thermal parameters. The steps are
# meant to be too quick, and the climb to saturate the heater. Expansion chills the gas, so the
# pressure falls only when the air is dry.
version: 1
plant: gas_conditioning
model: rig
seed: 3
# The bench may be far from its parameter file, so the filter starts with large standard deviations.
tuning:
  kalman:
    {gas_flow_spread: 0.3, steam_flow_spread: 0.5, valve_area_spread: 0.5, volume_spread: 0.4,
     steam_curve_spread: 0.2, valve_curve_spread: 0.2}
start: {temperature: 55 degC, pressure: 1.6 bar, humidity: 15 %, flow_share: 35 %}
steps:
  - {at: 20 s, over: 0.2 s, flow_share: 65 %}
  - {at: 25 s, over: 0.8 s, humidity: 40 %}
  - {at: 30 s, over: 0.2 s, flow_share: 25 %}
  - {at: 35 s, over: 0.8 s, pressure: 2.1 bar}
  - {at: 40 s, over: 0.2 s, flow_share: 65 %}
  - {at: 45 s, over: 0.8 s, humidity: 10 %}
  - {at: 50 s, over: 2 s, pressure: 1.5 bar}
  - {at: 55 s, over: 0.2 s, flow_share: 25 %}
  - {at: 60 s, over: 0.8 s, humidity: 40 %}
  - {at: 65 s, over: 0.2 s, flow_share: 65 %}
  - {at: 70 s, over: 0.8 s, pressure: 2.0 bar}
  - {at: 75 s, over: 0.2 s, flow_share: 25 %}
  - {at: 80 s, over: 0.8 s, humidity: 15 %}
  - {at: 85 s, over: 0.2 s, flow_share: 65 %}
  - {at: 90 s, over: 2 s, pressure: 1.5 bar}
  - {at: 95 s, over: 0.2 s, flow_share: 30 %}
  - {at: 100 s, over: 2 s, flow_share: 55 %, humidity: 30 %}
  - {at: 105 s, over: 2 s, temperature: 59 degC}
  - {at: 120 s, over: 2 s, temperature: 55 degC}
  - {at: 135 s, over: 2 s, temperature: 60 degC}
  - {at: 150 s, over: 2 s, temperature: 56 degC}
  - {at: 165 s, over: 2 s, temperature: 78 degC}
  - {at: 280 s, over: 0.2 s, flow_share: 65 %}
  - {at: 285 s, over: 0.8 s, humidity: 40 %}
  - {at: 290 s, over: 0.2 s, flow_share: 25 %}
  - {at: 295 s, over: 0.8 s, pressure: 2.1 bar}
  - {at: 300 s, over: 0.2 s, flow_share: 65 %}
  - {at: 305 s, over: 0.8 s, humidity: 10 %}
  - {at: 310 s, over: 2 s, pressure: 1.5 bar}
  - {at: 315 s, over: 0.2 s, flow_share: 25 %}
  - {at: 320 s, over: 0.8 s, humidity: 40 %}
  - {at: 325 s, over: 0.2 s, flow_share: 65 %}
  - {at: 330 s, over: 0.8 s, pressure: 2.0 bar}
  - {at: 335 s, over: 0.2 s, flow_share: 25 %}
  - {at: 340 s, over: 0.8 s, humidity: 15 %}
  - {at: 345 s, over: 0.2 s, flow_share: 65 %}
  - {at: 350 s, over: 2 s, pressure: 1.5 bar}
  - {at: 355 s, over: 0.2 s, flow_share: 30 %}
  - {at: 360 s, over: 2 s, temperature: 74 degC}
  - {at: 375 s, over: 2 s, temperature: 80 degC}
  - {at: 390 s, over: 2 s, temperature: 76 degC}
  - {at: 405 s, over: 1 s, flow_share: 60 %, humidity: 40 %}
  - {at: 425 s, over: 1 s, pressure: 2.0 bar, temperature: 79 degC}
  - {at: 445 s, over: 1 s, flow_share: 35 %, humidity: 20 %}
duration: 470 s
