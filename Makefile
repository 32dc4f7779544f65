PYTHON ?= python3
BIN := .venv/bin
SOURCES := $(sort $(shell find api engine ingest storage migrations -name '*.py' -o -name '*.sql' -o -name '*.json'))
# A strict editable install links each file, so the stamp is named for the list of files.
INSTALLED := .venv/installed-$(firstword $(shell echo $(SOURCES) | cksum))
INSTALL := $(BIN)/python -m pip install --quiet --config-settings editable_mode=strict --editable

.PHONY: install demo test lint bench wheel

install: $(INSTALLED)

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(INSTALLED): pyproject.toml | $(BIN)/python
	$(INSTALL) '.[dev]'
	@rm -f .venv/installed-*
	@touch $@

demo: install
	$(BIN)/python examples/deliveries.py

# Kernels check no bounds in use, so the tests run them with the checks compiled in.
test: install
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -n 2 $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p reachdb
	$(BIN)/lint-imports

bench: install
	$(INSTALL) '.[dev,bench]'
	$(BIN)/python -m benchmarks $(ARGS)

# From a fresh copy, so that no file of an earlier build gets in.
wheel: install
	rm -rf build/wheel
	mkdir -p build/wheel
	tar cf - pyproject.toml README.md api/py.typed $(SOURCES) | tar xf - -C build/wheel
	NUMBA_BOUNDSCHECK=0 $(BIN)/reachdb compile --into build/wheel/engine/compiler/kernels
	$(BIN)/python -m pip wheel --quiet --no-deps --wheel-dir dist ./build/wheel
