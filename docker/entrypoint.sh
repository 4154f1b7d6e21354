#!/usr/bin/env bash
set -e
source /opt/fcbench/install/setup.bash
export PATH="/opt/venv/bin:$PATH"
# ros2 launch runs on the system's Python, and has to find fcbench.
PYTHONPATH="$(python -c 'import site; print(site.getsitepackages()[0])'):$PYTHONPATH"
export PYTHONPATH
exec "$@"
