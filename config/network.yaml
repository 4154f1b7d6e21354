# This file spreads one bench over two hosts. On each, run: fcbench up SCENARIO --network network.yaml --host NAME
# It opens DDS to these addresses, without authentication. Read docs/hardware.md first.
version: 1
hosts:
  bench:
    address: 192.0.2.1
    nodes: [driver, simulator, sensor, actuator]  # each is a node's name or a role
  desk:
    address: 192.0.2.2
    nodes: [supervisor, sequencer, observer, controller, recorder]
