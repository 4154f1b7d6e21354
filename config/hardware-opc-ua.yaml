# This file describes the gas-conditioning bench behind an OPC UA server. `fcbench plc --hardware FILE`
# simulates that server, and makes any missing certificates. docs/hardware-file.md explains every key.
version: 2
plant: gas_conditioning
driver: opc_ua
connection:
  url: opc.tcp://127.0.0.1:4840
  timeout: 100 ms
  security: sign_and_encrypt
  certificate: ~/.fcbench/client.der
  private_key: ~/.fcbench/client.pem
  server_certificate: ~/.fcbench/plc.der
  # credentials: {file: ~/.fcbench/plc-user.yaml}
watchdog: {enable: ns=3;s=Enable, heartbeat: ns=3;s=Heartbeat, tripped: ns=3;s=Tripped}

sensors:
  temperature: {node: ns=3;s=Temperature, unit: degC, limits: [0 degC, 150 degC]}
  pressure: {node: ns=3;s=Pressure, unit: bar, limits: [0 bar, 5 bar]}
  humidity: {node: ns=3;s=Humidity, unit: "%", limits: [-20 %, 150 %]}
  mass_flow: {node: ns=3;s=MassFlow, unit: kg/h, limits: [-15 kg/h, 150 kg/h]}
  upstream_pressure: {node: ns=3;s=UpstreamPressure, unit: bar}
  downstream_pressure: {node: ns=3;s=DownstreamPressure, unit: bar}
  hot_temperature: {node: ns=3;s=HotTemperature, unit: degC}
  mixed_temperature: {node: ns=3;s=MixedTemperature, unit: degC}
  superheat_temperature: {node: ns=3;s=SuperheatTemperature, unit: degC}

actuators:
  regulator_pressure: {node: ns=3;s=Regulator, unit: barg, limits: [0 barg, 11 barg], safe: 0 barg}
  heater_stroke: {node: ns=3;s=HeaterValve, unit: "%", limits: [0 %, 100 %], safe: 0 %}
  heater_element: {node: ns=3;s=HeaterElement, safe: 0}
  steam_stroke: {node: ns=3;s=SteamValve, unit: "%", limits: [0 %, 100 %], safe: 0 %}
  superheater: {node: ns=3;s=Superheater, safe: 0}
  valve_stroke: {node: ns=3;s=OutletValve, unit: "%", limits: [0 %, 100 %], safe: 100 %}
