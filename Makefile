PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile --constraint constraints.txt
QUICK := scale uncertainty thermometry calibration monitors files log station system traces

.PHONY: demo test quick lint manual bench

demo: .venv/demo.stamp
	@$(BIN)/t90 demo $(ARGS)

test: .venv/dev.stamp
	$(BIN)/pytest -n 3 --dist worksteal $(ARGS)

quick: .venv/dev.stamp
	$(BIN)/pytest -n 2 --dist worksteal $(QUICK:%=tests/%) tests/test_surface.py tests/test_released_formats.py $(ARGS)

lint: .venv/dev.stamp manual
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --platform linux
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin -p daq.system -m drivers.system
	$(BIN)/lint-imports

manual: .venv/dev.stamp
	$(BIN)/sphinx-build --quiet --fail-on-warning --nitpicky --fresh-env docs site
	@echo "Open site/index.html"

bench: .venv/dev.stamp
	$(BIN)/python -m benchmarks

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/demo.stamp: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing t90 into .venv ..."
	@$(INSTALL) --editable '.[demo,views]'
	@touch $@

.venv/dev.stamp: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[all,dev]'
	@touch $@ .venv/demo.stamp
