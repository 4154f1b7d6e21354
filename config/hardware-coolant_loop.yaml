# This file describes the coolant loop behind a Modbus TCP PLC.
# `fcbench plc --scenario coolant-sweep` simulates that PLC. docs/hardware-file.md explains every key.
version: 1
plant: coolant_loop
driver: modbus_tcp
connection: {host: 127.0.0.1, port: 5020, device: 1, timeout: 150 ms}
watchdog: {enable: 110, heartbeat: 111, tripped: 8}

sensors:  # input registers
  outlet_temperature: {register: 0, type: float32, unit: degC}
  temperature_difference: {register: 2, type: float32, unit: K}
  radiator_temperature: {register: 4, type: float32, unit: degC}
  wall_temperature: {register: 6, type: float32, unit: degC}

actuators:  # holding registers
  bypass:
    {register: 100, type: float32, unit: "%", limits: [0 %, 100 %], safe: 0 %}
  # The safe value is full cooling, which removes the heat that is still in the stack.
  pump:
    {register: 102, type: float32, unit: "%", limits: [10 %, 100 %], safe: 100 %}
  # These three are the set points of the electronic load, the climate chamber and the fan.
  current_density:
    {register: 104, type: float32, unit: "A/cm2", limits: [0 A/cm2, 1.4 A/cm2], safe: 0 A/cm2}
  ambient_temperature:
    {register: 106, type: float32, unit: "degC", limits: [-20 degC, 50 degC], safe: 25 degC}
  vehicle_speed:
    {register: 108, type: float32, unit: "m/s", limits: [2 m/s, 40 m/s], safe: 10 m/s}
