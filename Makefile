# Everything runs in a virtual environment. It builds on a sourced ROS 2 if there is one, and
# otherwise gets ROS as wheels: WHEELS=kilted (default) or WHEELS=jazzy.
PYTHON ?= python3
WHEELS ?= kilted
# `make test MARKS=` runs the slow tests too.
MARKS ?= not slow
# Tests with nodes spend much of their time waiting, so even two cores have room for four.
WORKERS ?= 4

ENV := $(if $(and $(ROS_DISTRO),$(AMENT_PREFIX_PATH)),sourced,$(WHEELS))
RUN := .venv-$(ENV)/bin/python
READY := .venv-$(ENV)/.ready

# Left over from another environment's wheels, it would stop ours from finding their libraries.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE
# The tests start hundreds of processes, and each would compile all that it imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo demo-paper test lint bench figures schedules

demo: $(READY)
	$(RUN) -m dssel_ros demo

demo-paper: $(READY)
	$(RUN) -m dssel_ros demo section4

test: $(READY)
	$(RUN) -m pytest --numprocesses $(WORKERS) --dist worksteal -m "$(MARKS)" $(ARGS)

lint: .venv-lint/.ready
	.venv-lint/bin/ruff check .
	.venv-lint/bin/ruff format --check .
	.venv-lint/bin/mypy

bench: $(READY)
	$(RUN) -m benchmarks $(ARGS)

figures: $(READY)
	$(RUN) -m benchmarks.figures $(ARGS)

schedules: $(READY)
	$(RUN) -m benchmarks.schedules $(ARGS)

EXTRAS_kilted := ros,test
EXTRAS_jazzy := ros-jazzy,test
EXTRAS_lint := lint
EXTRAS_sourced := test
EXTRAS_humble := test
# No ROS, but the libraries that Humble comes with. They have wheels only up to Python 3.10.
PIN_humble := --constraint .ci/humble.txt
VENV_sourced := --system-site-packages
# ROS messages are compiled against the NumPy that is there.
PIN_sourced = numpy==$(shell $(PYTHON) -c 'import numpy; print(numpy.__version__)')

.PRECIOUS: .venv-%/.ready
.venv-%/.ready: setup.py package.xml
	$(PYTHON) -m venv $(VENV_$*) .venv-$*
	touch .venv-$*/COLCON_IGNORE
	.venv-$*/bin/python -m pip install --quiet --no-compile --editable '.[$(EXTRAS_$*)]' $(PIN_$*)
	touch $@
