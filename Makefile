PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
# Two workers take whole files, in the order that tests/conftest.py gives them. Each has one core,
# on which a second thread for linear algebra would only spin.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest \
	--numprocesses 2 --dist loadfile --no-loadscope-reorder

.PHONY: demo test test-slow lint benchmark-tools check-benchmarks

demo: .venv/.has-product
	$(BIN)/ambulab demo

test: .venv/.has-test
	$(PYTEST) -m 'not slow'

test-slow: .venv/.has-test
	$(PYTEST) -m slow

lint: .venv/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin
	$(BIN)/lint-imports

benchmark-tools: .venv/.has-benchmark

check-benchmarks: benchmark-tools
	$(BIN)/python -m benchmarks

.venv/.has-product: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(INSTALL) torch
	$(INSTALL) --editable .
	touch $@

.venv/.has-%: .venv/.has-product
	$(INSTALL) --editable '.[$*]'
	touch $@
