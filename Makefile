SHELL := bash
PYTHON ?= python3
BIN := .venv/bin
# A sourced ROS installation must not mix with the one in .venv.
unexport PYTHONPATH AMENT_PREFIX_PATH CMAKE_PREFIX_PATH COLCON_PREFIX_PATH

.PHONY: setup demo test lint bench lock clean

setup: install/.built

.venv/.installed: requirements/dev.lock
	@bash tools/check_machine.sh $(PYTHON)
	$(PYTHON) -m venv .venv 2>/dev/null || \
	  { $(PYTHON) -m venv --without-pip .venv && $(PYTHON) -m pip --python $(BIN)/python install -q pip; }
	$(BIN)/python -m pip install -q --no-deps --no-compile -r requirements/dev.lock
	$(BIN)/python tools/adapt_venv.py repair-wheels
	@touch $@

.venv/.linked: .venv/.installed pyproject.toml
	$(BIN)/python -m pip install -q --no-deps --no-build-isolation -e .
	@touch $@

install/.built: .venv/.linked $(wildcard src/*/package.xml src/*/setup.py src/dpmtl_msgs/msg/*)
	source env.sh && colcon build --base-paths src --merge-install --symlink-install &> .venv/build.log \
	  || { cat .venv/build.log; exit 1; }
	$(BIN)/python tools/adapt_venv.py link-messages
	@touch $@

demo: setup
	$(BIN)/dpmtl up two_baxters --out runs/demo

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test: lint
	source env.sh && pytest

bench: setup
	$(BIN)/python -m benchmarks

lock:
	uv pip compile requirements/dev.in --universal --python-version 3.11 --no-header --no-annotate \
	  -o requirements/dev.lock

clean:
	rm -rf .venv build install log
