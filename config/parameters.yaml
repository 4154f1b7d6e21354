# A parameter file to start from: what differs between your bench and a built-in set.
#   fcbench simulate benchmark --parameters config/parameters.yaml
# For equal-percentage valves, base it on steel, stack_100kw or single_cell.
version: 2
plant: gas_conditioning
based_on: default
parameters:
  volume: 3.4 L
  steam_temperature: 114 degC
  humidity_sensor_lag: 5 s
