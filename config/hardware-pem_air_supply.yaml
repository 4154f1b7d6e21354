# This file describes the PEM air supply behind a Modbus TCP PLC.
# `fcbench plc --scenario pem-steps` simulates that PLC. docs/hardware-file.md explains every key.
version: 1
plant: pem_air_supply
driver: modbus_tcp
connection: {host: 127.0.0.1, port: 5020, device: 1, timeout: 150 ms}
watchdog: {enable: 106, heartbeat: 107, tripped: 8}

sensors:  # input registers
  stack_voltage: {register: 0, type: float32, unit: V}
  air_flow: {register: 2, type: float32, unit: g/s}
  manifold_pressure: {register: 4, type: float32, unit: kPa}
  pressure_difference: {register: 6, type: float32, unit: Pa}

actuators:  # holding registers
  # At its safe value the blower keeps turning, and purges the cathode.
  blower_voltage:
    {register: 100, type: float32, unit: "V", limits: [2.4 V, 16.8 V], safe: 2.4 V}
  current:
    {register: 102, type: float32, unit: "A", limits: [0 A, 60 A], safe: 0 A}
  hydrogen_flow:
    {register: 104, type: float32, unit: "g/s", limits: [0 g/s, 0.1 g/s], safe: 0 g/s}
