# Untried: this file has never been run. See docs/installation.md.
services:
  bench:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    command: ros2 launch fcbench_bringup sim.launch.py scenario:=${SCENARIO:-demo} speed:=${SPEED:-1}
    network_mode: none
    init: true
    stop_signal: SIGINT
    stop_grace_period: 2m  # the recorder writes its report as it ends
    volumes:
      - ../runs:/work/runs
