# Plateaus across the strokes of both valves, for their areas and tables. Humidity stays at or
# below 50 %, far from condensation even if the tables are badly wrong.
version: 1
plant: gas_conditioning
model: rig
seed: 2
# The bench may be far from its parameter file, so the filter starts with large standard deviations.
tuning:
  kalman:
    {gas_flow_spread: 0.3, steam_flow_spread: 0.5, valve_area_spread: 0.5, volume_spread: 0.4,
     steam_curve_spread: 0.2, valve_curve_spread: 0.2}
start: {temperature: 62 degC, pressure: 1.5 bar, humidity: 15 %, flow_share: 40 %}
steps:
  - {at: 20 s, over: 5 s, flow_share: 30 %, pressure: 1.5 bar, humidity: 20 %}
  - {at: 40 s, over: 5 s, flow_share: 50 %, pressure: 1.3 bar, humidity: 35 %}
  - {at: 60 s, over: 5 s, flow_share: 70 %, pressure: 1.25 bar, humidity: 45 %}
  - {at: 80 s, over: 5 s, flow_share: 70 %, pressure: 2.2 bar, humidity: 45 %}
  - {at: 100 s, over: 5 s, flow_share: 25 %, pressure: 2.4 bar, humidity: 25 %}
  - {at: 120 s, over: 5 s, flow_share: 20 %, pressure: 1.6 bar, humidity: 10 %}
  - {at: 140 s, over: 5 s, flow_share: 45 %, pressure: 1.9 bar, humidity: 50 %}
  - {at: 160 s, over: 5 s, flow_share: 75 %, pressure: 1.6 bar, humidity: 15 %}
  - {at: 180 s, over: 5 s, flow_share: 60 %, pressure: 1.2 bar, humidity: 50 %}
  - {at: 200 s, over: 5 s, flow_share: 35 %, pressure: 2.0 bar, humidity: 40 %}
  - {at: 220 s, over: 5 s, flow_share: 65 %, pressure: 1.8 bar, humidity: 30 %}
  - {at: 240 s, over: 5 s, flow_share: 40 %, pressure: 1.35 bar, humidity: 45 %}
duration: 260 s
