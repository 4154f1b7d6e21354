# The thesis's stack at 500 A, to a high voltage and to one near fuel starvation.
version: 1
plant: sofc
parameters: rao2016
start: {voltage: 240 V, current: 500 A}
steps:
  - {at: 2 s, voltage: 280 V}
  - {at: 12 s, voltage: 240 V}
  - {at: 22 s, voltage: 160 V}
  - {at: 32 s, voltage: 240 V}
duration: 42 s
