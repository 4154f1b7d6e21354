PYTHON ?= python3
BIN := .venv/bin
PIP := PATH="$(CURDIR)/$(BIN):$$PATH" pip install --quiet
# The ROS 2 wheels set these for their own environment, and they must not leak into this one.
unexport LD_LIBRARY_PATH _ROS_WHEELS_BOOTSTRAP_COMPLETE PYTHONPATH
# The tests start hundreds of processes, and each would compile the source anew.
unexport PYTHONDONTWRITEBYTECODE

INTERFACES := $(wildcard src/fcbench_msgs/*/*.msg src/fcbench_msgs/*/*.srv src/fcbench_msgs/*/*.action)
offline_tests := OPENBLAS_NUM_THREADS=1 nice -n 19 $(BIN)/pytest --timeout 1200 \
  --numprocesses 2 --dist worksteal tests/files tests/runs tests/science
ros_tests := $(BIN)/pytest --numprocesses 2 --dist worksteal tests/ros tests/launch_files
together := --no-print-directory --jobs 2 --keep-going --output-sync

.PHONY: env run test test-offline test-ros test-slow slow-ros slow-offline
.PHONY: lint check-wheel docs site protections results fault-times benchmarks

env: .venv/.ready

.venv/.ready: pyproject.toml requirements.txt src/fcbench_msgs/CMakeLists.txt $(INTERFACES)
	@$(PYTHON) -c 'import ensurepip, os, sysconfig; os.stat(sysconfig.get_path("include") + "/Python.h")' 2>/dev/null \
	  && command -v c++ >/dev/null \
	  || { echo "First install Python's venv and headers and a compiler: apt install python3-venv python3-dev g++"; exit 1; }
	@echo "Setting up .venv and building the messages. This takes a few minutes, once."
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(PIP) --no-deps --requirement requirements.txt
	$(PIP) --no-deps --no-build-isolation --config-settings build-dir=.venv/build --editable .
	touch $@

run: env
	$(BIN)/fcbench up demo --model steel --speed 4 --panel

# The ROS tests mostly wait, in real time. The others use what is left, and give way to them.
test: env
	@$(MAKE) $(together) test-ros test-offline

test-ros: env
	$(ros_tests) -m "not slow"

test-offline: env
	$(offline_tests) -m "not slow"

# The crowded tests have the machine to themselves.
test-slow: env
	$(BIN)/pytest tests/ros -m "crowded and not sweep"
	@$(MAKE) $(together) slow-ros slow-offline

slow-ros: env
	$(ros_tests) -m "slow and not crowded and not sweep"

slow-offline: env
	$(offline_tests) -m "slow and not sweep"

lint: env
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

check-wheel: env
	.ci/check-wheel

docs: env
	$(BIN)/python docs/make_reference.py

# Any warning fails the build, such as a broken link or a page that the navigation lacks.
site: env
	$(BIN)/mkdocs build --strict

# Switches each alarm off in turn, and checks that a test then fails.
protections: env
	$(BIN)/python tests/switch_off/run.py

results: env
	$(offline_tests) -m sweep
	$(BIN)/python benchmarks/benches.py
	$(BIN)/python benchmarks/control_results.py
	$(BIN)/python benchmarks/calibration.py
	$(BIN)/python benchmarks/supervision.py
	$(BIN)/python benchmarks/plants.py

fault-times: env
	$(BIN)/python benchmarks/fault_times.py

benchmarks: env
	$(PIP) --constraint requirements.txt --requirement benchmarks/requirements.txt
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/cycle.py
	$(BIN)/python benchmarks/starts.py
	$(BIN)/python benchmarks/discovery.py
	$(BIN)/python benchmarks/lossy_link.py
	$(BIN)/python benchmarks/panel.py
	$(BIN)/python benchmarks/logs.py
	$(BIN)/python benchmarks/fieldbus.py
	$(BIN)/python benchmarks/long_run.py
