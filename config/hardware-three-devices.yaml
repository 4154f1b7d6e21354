# This file describes a bench with a PLC, a mass-flow controller on a serial line, and remote I/O.
# `fcbench plc --hardware FILE` simulates all three. docs/hardware-file.md explains every key.
version: 2
plant: gas_conditioning

devices:
  plc:  # all its signals are in one data block of holding registers, as on a Siemens S7
    driver: modbus_tcp
    connection: {host: 127.0.0.1, port: 5020, timeout: 100 ms}
    watchdog: {enable: {address: 40106, bit: 0}, heartbeat: {address: 40107}, tripped: {address: 40013, bit: 0}}
  mfc:
    driver: modbus_rtu
    connection: {port: ~/.fcbench/mfc, baud: 115200, device: 3, timeout: 60 ms}
    period: 20 ms
    watchdog: {time: 300 ms}  # it closes by itself when its set point is not refreshed
  io:
    driver: modbus_tcp
    connection: {host: 127.0.0.1, port: 5021, timeout: 100 ms}
    period: 40 ms
    watchdog: {enable: {address: "00002"}, heartbeat: {address: 40002}, tripped: {address: 10002}}

sensors:
  temperature: {device: plc, address: 40001, type: float32, unit: degC}
  pressure:
    {device: plc, address: 40003, type: int16, signal: 4-20 mA, raw: [0, 27648], range: [0 bar, 5 bar]}
  downstream_pressure:
    {device: plc, address: 40004, type: int16, signal: 4-20 mA, raw: [0, 27648], range: [0 bar, 5 bar]}
  humidity: {device: plc, address: 40005, type: float32, unit: "%"}
  mass_flow: {device: plc, address: 40007, type: float32, unit: kg/h}
  hot_temperature: {device: plc, address: 40009, type: int16, raw: [0, 4000], range: [0 degC, 400 degC]}
  mixed_temperature: {device: plc, address: 40010, type: int16, raw: [0, 4000], range: [0 degC, 400 degC]}
  superheat_temperature: {device: plc, address: 40011, type: float32, unit: degC}
  gas_flow: {device: mfc, register: 0, type: float32, unit: Nl/min}

actuators:
  gas_flow:
    {device: mfc, register: 10, type: float32, unit: Nl/min, lag: 150 ms, limits: [0 kg/h, 50 kg/h], safe: 0 kg/h}
  heater_stroke:
    {device: plc, address: 40103, type: int16, raw: [0, 27648], range: [0 %, 100 %], limits: [0 %, 100 %], safe: 0 %}
  steam_stroke:
    {device: plc, address: 40104, type: int16, raw: [0, 27648], range: [0 %, 100 %], limits: [0 %, 100 %], safe: 0 %}
  valve_stroke:
    {device: plc, address: 40105, type: int16, raw: [0, 27648], range: [0 %, 100 %], limits: [0 %, 100 %], safe: 100 %}
  heater_element: {device: plc, address: 40106, bit: 1, safe: 0}
  superheater: {device: plc, address: 40106, bit: 2, safe: 0}

inputs:
  emergency_stop: {device: io, address: 10001, trip: {at: 0}}  # the contact reads 1 while all is well
  hydrogen:
    {device: io, address: 30001, type: uint16, signal: 4-20 mA, raw: [4000, 20000], range: [0 %, 4 %],
     warn: {above: 0.4 %}, trip: {above: 1 %, for: 200 ms}}
  cell_1: &cell
    {device: io, address: 30002, type: int16, unit: mV, simulated: 0.7 V,
     warn: {below: 0.5 V, for: 1 s, when: running}, stop: {below: 0.3 V, for: 200 ms, when: running}}
  cell_2: {<<: *cell, address: 30003}

outputs:
  load_permit: {device: io, address: "00001", follows: permit, safe: 0}
  anode_pressure:
    {device: io, address: 40001, type: uint16, unit: mbar, follows: pressure, offset: 0.2 bar,
     limits: [1 bar, 3.5 bar], safe: 1.05 bar}
