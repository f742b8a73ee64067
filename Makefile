PYTHON ?= python3
BIN := .venv/bin

# A sourced ROS 2 brings its own rclpy. Without one, the ROS wheels are installed.
ifdef AMENT_PREFIX_PATH
VENV_FLAGS := --system-site-packages
EXTRAS := test,dev
else
EXTRAS := ros,test,dev
endif

# Keep discovery on this machine. Each run picks a ROS_DOMAIN_ID of its own.
ifeq ($(ROS_DISTRO),humble)
LOCAL := ROS_LOCALHOST_ONLY=1
else
LOCAL := ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST
endif

.PHONY: setup demo test lint weights clean

setup: .venv/.compiled

.venv/.installed: setup.py constraints.txt
	$(PYTHON) -m venv $(VENV_FLAGS) .venv
	$(BIN)/pip install --quiet --use-pep517 --constraint constraints.txt --editable '.[$(EXTRAS)]'
	touch $@

# numba's cache does not notice a change in a kernel that another file calls, so start it afresh.
.venv/.compiled: .venv/.installed $(wildcard dynplan_ros/planning/*.py dynplan_ros/planning/*/*.py) dynplan_ros/world/geometry.py
	find dynplan_ros -name '*.nb[ci]' -delete
	$(BIN)/python -c 'from dynplan_ros.planning.preparation import compile_kernels; compile_kernels()'
	touch $@

demo: setup
	$(LOCAL) $(BIN)/dynplan demo

lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test: setup lint
	$(LOCAL) $(BIN)/python -m pytest --numprocesses 2 --dist loadfile

weights: setup
	$(BIN)/dynplan pretrain --out dynplan_ros/forecast/weights/lstm.npz
	$(BIN)/python -m benchmarks.pcmp.train

clean:
	rm -rf .venv build dist *.egg-info .*_cache
	find . -name __pycache__ -prune -exec rm -rf {} +
