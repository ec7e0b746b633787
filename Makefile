# With a sourced ROS 2, everything runs on it. Otherwise ROS comes as wheels, in a virtual
# environment: WHEELS=kilted (default) or WHEELS=jazzy.
PYTHON ?= python3
WHEELS ?= kilted

ifneq ($(and $(ROS_DISTRO),$(AMENT_PREFIX_PATH)),)
RUN := $(PYTHON)
READY :=
else
RUN := $(CURDIR)/.venv-$(WHEELS)/bin/python
READY := .venv-$(WHEELS)/.ready
endif

# Left over from another environment's wheels, it would stop ours from finding their libraries.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: demo demo-paper test lint bench figures schedules

demo: $(READY)
	$(RUN) -m dssel_ros demo

demo-paper: $(READY)
	$(RUN) -m dssel_ros demo section4

test: $(READY)
	$(RUN) -m pytest $(ARGS)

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

.PRECIOUS: .venv-%/.ready
.venv-%/.ready: setup.py
	$(PYTHON) -m venv .venv-$*
	touch .venv-$*/COLCON_IGNORE
	.venv-$*/bin/python -m pip install --quiet --editable '.[$(EXTRAS_$*)]'
	touch $@
