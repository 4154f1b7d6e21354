PYTHON ?= python3
BIN := .venv/bin
# The ROS 2 wheels set these for their own environment, and they must not leak into this one.
unexport LD_LIBRARY_PATH _ROS_WHEELS_BOOTSTRAP_COMPLETE PYTHONPATH

INTERFACES := $(wildcard src/fcbench_msgs/*/*.msg src/fcbench_msgs/*/*.srv src/fcbench_msgs/*/*.action)

.PHONY: env run test lint results fault-times

env: .venv/.ready

.venv/.ready: pyproject.toml requirements.txt src/fcbench_msgs/CMakeLists.txt $(INTERFACES)
	@$(PYTHON) -c 'import ensurepip, os, sysconfig; os.stat(sysconfig.get_path("include") + "/Python.h")' 2>/dev/null \
	  && command -v c++ >/dev/null \
	  || { echo "First install Python's venv and headers and a compiler: apt install python3-venv python3-dev g++"; exit 1; }
	@echo "Setting up .venv and building the messages. This takes a few minutes, once."
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint requirements.txt --editable '.[dev]'
	touch $@

run: env
	$(BIN)/fcbench up demo --speed 4

test: env
	$(BIN)/pytest

lint: env
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

results: env
	$(BIN)/python benchmarks/control_results.py
	$(BIN)/python benchmarks/calibration.py

fault-times: env
	$(BIN)/python benchmarks/fault_times.py
