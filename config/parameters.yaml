# Copy this parameter file, and list what differs between your bench and a built-in set. To try it:
#   fcbench simulate benchmark --parameters config/parameters.yaml
# For equal-percentage valves, set based_on to steel, stack_100kw or single_cell.
version: 2
plant: gas_conditioning
based_on: default
parameters:
  volume: 3.4 L
  steam_temperature: 114 degC
  humidity_sensor_lag: 5 s
