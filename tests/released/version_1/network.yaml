# One bench on two hosts. On each: fcbench up SCENARIO --network network.yaml --host NAME
# This opens DDS to these addresses, without authentication. Read docs/hardware.md first.
version: 1
hosts:
  bench:
    address: 192.0.2.1
    nodes: [driver, simulator, sensor, actuator]  # names or roles
  desk:
    address: 192.0.2.2
    nodes: [supervisor, sequencer, observer, controller, recorder]
