# Untried: this file has never been run. See docs/installation.md.
x-common: &common
  build:
    context: ..
    dockerfile: docker/Dockerfile
  user: ${OWNER:?run with OWNER=$$(id -u):$$(id -g), so that the run folders are yours}
  init: true
  stop_signal: SIGINT
  stop_grace_period: 2m  # the recorder writes its report as it ends
  volumes:
    - ..:/work  # it exists, so Docker does not make it for root; runs/ and your files are in it

services:
  bench:
    <<: *common
    command: ros2 launch fcbench_bringup sim.launch.py scenario:=${SCENARIO:-demo} speed:=${SPEED:-1}
    network_mode: none

  hardware:
    <<: *common
    profiles: [hardware]
    command: >-
      ros2 launch fcbench_bringup hardware.launch.py
      scenario:=${SCENARIO:-demo} hardware:=${HARDWARE:-config/hardware.yaml}
    ulimits: {rtprio: 20}
    network_mode: host  # the PLC is where the hardware file says; DDS stays on loopback
