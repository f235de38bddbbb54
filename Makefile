SHELL := bash
.SHELLFLAGS := -o pipefail -c
PYTHON ?= python3
BIN := .venv/bin
# Ends a command whose output matters only if it fails.
LOGGED := &> .venv/build.log || { cat .venv/build.log; exit 1; }
# Ends a command that runs beside another, so that their lines do not mix.
BY_LINE := 2>&1 | sed -u ''
LOCK := uv pip compile -q --universal --python-version 3.11 --no-header --no-annotate
# A sourced ROS installation must not mix with the one in .venv.
unexport PYTHONPATH AMENT_PREFIX_PATH CMAKE_PREFIX_PATH COLCON_PREFIX_PATH

.PHONY: setup demo test test-quick test-ros test-plain test-install lint bench lock clean

setup: install/.built

.venv/.installed: requirements/dev.lock
	@bash tools/check_machine.sh $(PYTHON)
	$(PYTHON) -m venv .venv 2>/dev/null || \
	  { $(PYTHON) -m venv --without-pip .venv && $(PYTHON) -m pip --python $(BIN)/python install -q pip; }
	$(BIN)/python -m pip install -q --no-deps -r requirements/dev.lock
	$(BIN)/python tools/adapt_venv.py repair-wheels
	@touch $@

.venv/.linked: .venv/.installed pyproject.toml
	$(BIN)/python -m pip install -q --no-deps --no-build-isolation -e . $(LOGGED)
	@touch $@

install/.built: .venv/.linked $(wildcard src/*/package.xml src/*/setup.py src/dpmtl_msgs/msg/*)
	source env.sh && colcon build --base-paths src --merge-install --symlink-install $(LOGGED)
	$(BIN)/python tools/adapt_venv.py link-messages
	@touch $@

demo: setup
	$(BIN)/dpmtl up two_baxters --out runs/demo

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo --cache-dir .import_linter_cache

# The tests on ROS spend much of their time waiting, so the others run beside them.
test: lint
	@$(MAKE) --no-print-directory --jobs=2 test-ros test-plain test-install

test-quick: lint
	source env.sh && pytest -q -n 2 -m "not ros and not slow"

test-ros: setup
	source env.sh && pytest -m ros $(BY_LINE)

test-plain: setup
	source env.sh && pytest -m "not ros" $(BY_LINE)

.venv/oldest/.installed: requirements/oldest.lock | .venv/.installed
	$(BIN)/python -m venv --clear --without-pip $(@D)
	$(BIN)/python -m pip --python $(@D)/bin/python install -q --no-deps -r $<
	@touch $@

test-install: .venv/oldest/.installed
	bash tools/check_install.sh .venv/oldest $(BY_LINE)

bench: setup
	$(BIN)/python -m benchmarks $(if $(FOLDER),--folder "$(FOLDER)")

lock:
	$(LOCK) requirements/dev.in -o requirements/dev.lock
	$(LOCK) requirements/oldest.in pyproject.toml -o requirements/oldest.lock

clean:
	rm -rf .venv build install log
