# Untried: this file has never been built. See docs/installation.md.
FROM ros:jazzy-ros-base

RUN apt-get update \
    && apt-get install -y --no-install-recommends python3-venv \
    && rm -rf /var/lib/apt/lists/*

WORKDIR /opt/fcbench
COPY . .

# ROS 2 comes from the image. The venv adds the science, which Ubuntu lacks or has too old.
RUN python3 -m venv --system-site-packages /opt/venv \
    && /opt/venv/bin/pip install --no-cache-dir --constraint requirements.txt ./src/fcbench \
        asyncua psutil pymodbus pyserial \
    && . /opt/ros/jazzy/setup.sh \
    && /opt/venv/bin/python -m colcon build --packages-ignore fcbench

WORKDIR /work
ENTRYPOINT ["/opt/fcbench/docker/entrypoint.sh"]
CMD ["ros2", "launch", "fcbench_bringup", "sim.launch.py"]
