PYTHON ?= python3
BIN := .venv/bin

# .venv sees no package of the system. A sourced ROS 2 reaches it through PYTHONPATH, and without
# one the ROS wheels are installed. The two must not mix, so each ROS 2 gets a new .venv, which
# takes no wheels even from a terminal that has not sourced it.
SOURCED_RCLPY := $(firstword $(wildcard $(addsuffix /rclpy,$(subst :, ,$(PYTHONPATH)))))
VENV := .venv/$(if $(SOURCED_RCLPY),.over-$(ROS_DISTRO),pyvenv.cfg)
ROS_EXTRA := $(if $(SOURCED_RCLPY)$(wildcard .venv/.over-*),sourced,ros)

# pip must not take ROS's packages for installed, nor mypy judge us by them.
WITHOUT_ROS := env -u PYTHONPATH
INSTALL := $(WITHOUT_ROS) $(BIN)/python -W ignore -m pip install --quiet --constraint constraints.txt

# Run this checkout, and not a copy that colcon has installed.
export PYTHONPATH := $(CURDIR)$(if $(PYTHONPATH),:$(PYTHONPATH))

# Keep discovery on this machine. Each run picks a ROS_DOMAIN_ID of its own.
ifeq ($(ROS_DISTRO),humble)
LOCAL := ROS_LOCALHOST_ONLY=1
else
LOCAL := ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST
endif

.PHONY: setup demo test test-distro lint weights clean

setup: .venv/.compiled

.venv/pyvenv.cfg:
	$(WITHOUT_ROS) $(PYTHON) -m venv .venv || { rm -f $@; false; }

# The real path, because PYTHON may be that of the .venv which is cleared.
.venv/.over-$(ROS_DISTRO):
	@$(PYTHON) -c 'from importlib.machinery import PathFinder; \
	raise SystemExit(not PathFinder.find_spec("_rclpy_pybind11", ["$(SOURCED_RCLPY)"]))' || { \
	echo "error: $(SOURCED_RCLPY) was not built for $(PYTHON);" \
	"name the Python of your ROS 2, as in: make PYTHON=/usr/bin/python3" >&2; false; }
	"$$($(PYTHON) -c 'import os, sys; print(os.path.realpath(sys.executable))')" -I -m venv --clear .venv
	cp resource/ros_last.pth .venv/lib/python3*/site-packages
	touch $@

# Ubuntu 22.04's pip is too old to be trusted with the rest.
.venv/.installed: $(VENV) setup.py constraints.txt
	$(INSTALL) pip
	$(INSTALL) --editable '.[$(ROS_EXTRA),view,test,dev]'
	touch $@

.venv/.compiled: .venv/.installed $(shell find dynplan_ros -name '*.py')
	$(BIN)/python -m compileall -q dynplan_ros
	$(BIN)/python -m dynplan_ros.cli.kernels
	touch $@

demo: setup
	$(LOCAL) $(BIN)/dynplan demo

lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@if [ -d .venv/lib/python3.10 ]; then \
	echo "mypy is left out: the hints of NumPy 2.2, the last for Python 3.10, reject sound code"; \
	else $(WITHOUT_ROS) $(BIN)/mypy; fi

test:
	@$(MAKE) --no-print-directory --jobs 2 setup lint
	$(LOCAL) $(BIN)/python -m pytest --numprocesses 2 --dist loadgroup

test-distro:
	test/distro/check.sh $(PYTHON)

weights: setup
	$(BIN)/dynplan pretrain --out dynplan_ros/forecast/weights/lstm.npz
	$(BIN)/python -m benchmarks.papers.hahn.train

clean:
	rm -rf .venv build dist *.egg-info .*_cache
	find . -name __pycache__ -prune -exec rm -rf {} +
