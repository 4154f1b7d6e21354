# This file describes the gas-conditioning bench behind a Modbus TCP PLC, which `fcbench plc` simulates.
# docs/hardware-file.md explains every key, and docs/hardware.md what the real PLC must do.
version: 2
plant: gas_conditioning
driver: modbus_tcp
connection: {host: 127.0.0.1, port: 5020, device: 1, timeout: 100 ms}
watchdog: {enable: 107, heartbeat: 108, tripped: 15}

sensors:  # input registers
  temperature: {register: 0, type: float32, unit: degC, limits: [0 degC, 150 degC]}
  pressure: {register: 2, type: uint16, signal: 4-20 mA, raw: [4000, 20000], range: [0 bar, 5 bar]}
  humidity: {register: 3, type: float32, unit: "%", limits: [-20 %, 150 %]}
  mass_flow: {register: 5, type: float32, order: CDAB, unit: kg/h, limits: [-15 kg/h, 150 kg/h]}
  upstream_pressure:
    {register: 7, type: uint16, signal: 4-20 mA, raw: [4000, 20000], range: [0 bar, 16 bar]}
  downstream_pressure:
    {register: 8, type: uint16, signal: 4-20 mA, raw: [4000, 20000], range: [0 bar, 5 bar]}
  hot_temperature: {register: 9, type: float32, unit: degC, limits: [0 degC, 350 degC]}
  mixed_temperature: {register: 11, type: float32, unit: degC, limits: [0 degC, 350 degC]}
  superheat_temperature: {register: 13, type: float32, unit: degC, limits: [0 degC, 350 degC]}

actuators:  # holding registers
  regulator_pressure:
    {register: 100, type: float32, unit: barg, limits: [0 barg, 11 barg], safe: 0 barg}
  heater_stroke:
    {register: 102, type: uint16, raw: [0, 27648], range: [0 %, 100 %], limits: [0 %, 100 %], safe: 0 %}
  heater_element: {register: 103, type: uint16, unit: 1, limits: [0, 1], safe: 0}
  steam_stroke:
    {register: 104, type: uint16, raw: [0, 27648], range: [0 %, 100 %], limits: [0 %, 100 %], safe: 0 %}
  superheater: {register: 105, type: uint16, unit: 1, limits: [0, 1], safe: 0}
  # The safe position is open, because a closed outlet would trap the pressure.
  valve_stroke:
    {register: 106, type: uint16, raw: [0, 27648], range: [0 %, 100 %], limits: [0 %, 100 %], safe: 100 %}
