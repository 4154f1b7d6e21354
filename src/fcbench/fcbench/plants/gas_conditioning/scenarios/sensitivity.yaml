# How a stack responds to pressure and humidity: a grid between two visits to a reference point.
version: 3
plant: gas_conditioning
model: steel
seed: 1
start: {temperature: 70 degC, pressure: 1.6 bar, humidity: 55 %, mass_flow: 20 kg/h}
stable: {time: 10 s, humidity: 1.5 %}
procedure:
  - {name: reference, until: stable, timeout: 2 min, record: 10 s}
  - grid: {humidity: [40 %, 70 %], pressure: [1.6 bar, 2.1 bar, 2.4 bar]}
    until: stable
    timeout: 2 min
    record: 10 s
  - name: reference again
    set: {pressure: 1.6 bar, humidity: 55 %}
    until: stable
    timeout: 2 min
    record: 10 s
