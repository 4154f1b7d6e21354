# This file describes the solid oxide stack behind a Modbus TCP PLC.
# `fcbench plc --scenario sofc-voltage` simulates that PLC. docs/hardware-file.md explains every key.
version: 1
plant: sofc
driver: modbus_tcp
connection: {host: 127.0.0.1, port: 5020, device: 1, timeout: 150 ms}
watchdog: {enable: 106, heartbeat: 107, tripped: 4}

sensors:  # input registers
  voltage: {register: 0, type: float32, unit: V}
  temperature: {register: 2, type: float32, unit: K}

actuators:  # holding registers
  # The safe value keeps some fuel flowing, because the hot anode would otherwise oxidise.
  fuel_flow:
    {register: 100, type: float32, unit: "mol/s", limits: [0 mol/s, 10 mol/s], safe: 1 mol/s}
  air_flow:
    {register: 102, type: float32, unit: "mol/s", limits: [0 mol/s, 20 mol/s], safe: 2 mol/s}
  current:
    {register: 104, type: float32, unit: "A", limits: [0 A, 990 A], safe: 0 A}
