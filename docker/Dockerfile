# Untried: this file has never been built. See docs/installation.md.
FROM ros:jazzy-ros-base

RUN apt-get update \
    && apt-get install -y --no-install-recommends python3-venv \
    && rm -rf /var/lib/apt/lists/*

WORKDIR /opt/fcbench
COPY . .

# ROS 2 comes from the image. The venv adds the science, which Ubuntu lacks or has too old.
RUN . /opt/ros/jazzy/setup.sh \
    && python3 -m venv --system-site-packages /opt/venv \
    && . /opt/venv/bin/activate \
    && pip install --no-cache-dir --constraint requirements.txt ./src/fcbench ./src/fcbench_nodes \
    && python -m colcon build

# docker exec passes the entry point by, so these two names lead through it.
RUN for name in ros2 fcbench; do ln -s /opt/fcbench/docker/entrypoint.sh "/usr/local/bin/$name"; done \
    && mkdir -m 1777 /work

# Any user may run it, and that user has no home here.
ENV HOME=/tmp
WORKDIR /work
ENTRYPOINT ["/opt/fcbench/docker/entrypoint.sh"]
CMD ["ros2", "launch", "fcbench_bringup", "sim.launch.py"]
