# Each target sets up .venv with what it needs.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --prefer-binary
BENCH := PYTHONPATH=test/support:$$PYTHONPATH $(BIN)/python
# The tests start hundreds of processes, and the tools get their bytecode on first use.
unexport PYTHONDONTWRITEBYTECODE

# ROS comes from the sourced installation, or else from the wheels, which never go on top of one.
WHEELS_FIT := import platform as p, sys; \
  sys.exit((p.system(), p.machine()) != ("Linux", "x86_64") or not (3, 10) <= sys.version_info < (3, 14))
ifdef ROS_DISTRO
  ROS := sourced
  EXTRAS := sim,logs
  VENV_OPTIONS := --system-site-packages
  # ROS's message libraries were compiled against this NumPy.
  KEEP := numpy==$(shell $(PYTHON) -c 'import numpy; print(numpy.__version__)')
else ifeq ($(shell $(PYTHON) -c '$(WHEELS_FIT)' && echo yes),yes)
  ROS := wheels
  EXTRAS := ros,sim,logs
  TEST_EXTRAS := -r test/requirements-ros-wheels.txt
else
  ROS := none
  EXTRAS := sim,logs
endif

.PHONY: demo test test-all kernels lint bench bench-node evaluate needs-ros

demo: needs-ros .venv/.ros-$(ROS)
	@$(BIN)/coriolis demo --plot demo.png

test: .venv/.tools-$(ROS)
	$(MAKE) --jobs 2 --no-print-directory lint kernels
	$(BIN)/python -c 'import pinocchio'
	OPENBLAS_NUM_THREADS=1 CORIOLIS_TEST_PACKAGING=1 $(BIN)/python -m pytest --numprocesses 2 --dist loadfile

# Once, and not in each of the tests' processes.
kernels: .venv/.tools-$(ROS)
	$(BIN)/coriolis compile

test-all:
	test/platforms.sh

lint: .venv/.tools-$(ROS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/.tools-$(ROS)
	$(PIP) idyntree $(KEEP)
	$(BENCH) benchmarks/kernels.py
	NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES= $(BENCH) benchmarks/kernels.py speed
	NUMBA_CPU_NAME=nehalem NUMBA_CPU_FEATURES= $(BENCH) benchmarks/kernels.py speed
	$(BENCH) benchmarks/scaling.py
	$(BENCH) benchmarks/replay.py

bench-node: needs-ros .venv/.tools-$(ROS)
	$(BENCH) benchmarks/low_state.py
	$(BENCH) benchmarks/node.py

evaluate: .venv/.tools-$(ROS)
	$(PIP) onnxruntime $(KEEP)
	$(BENCH) benchmarks/evaluate.py

needs-ros:
ifeq ($(ROS),none)
	@echo "This needs ROS 2. None is sourced, and its wheels exist only for Python 3.10 to 3.13" \
	  "on x86-64 Linux. Source a ROS 2 installation, or choose a Python: make PYTHON=python3.12"
	@exit 1
endif

.venv/.ros-$(ROS): setup.py
	@if ls .venv/.ros-* 2>/dev/null | grep -qv -- '-$(ROS)$$'; then \
	  echo ".venv was made for another source of ROS (now: $(ROS)). Remove it: rm -r .venv"; exit 1; fi
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV_OPTIONS) .venv
	touch .venv/COLCON_IGNORE
	$(PIP) --upgrade pip
	$(PIP) --editable '.[$(EXTRAS)]' $(KEEP)
	touch $@

.venv/.tools-$(ROS): .venv/.ros-$(ROS) test/requirements.txt test/requirements-ros-wheels.txt
	$(PIP) --no-compile -r test/requirements.txt $(TEST_EXTRAS)
# Pinocchio's wheels ask for NumPy 2, but run on an older one.
	$(if $(KEEP),$(PIP) --no-warn-conflicts $(KEEP))
	touch $@
