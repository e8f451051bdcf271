PYTHON ?= python3
BIN := .venv/bin
# pip compiles nothing here, and many tests start a Python. Let the first keep its bytecode.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test long lint bench soak

demo: .venv/demo.stamp
	$(BIN)/islbench demo

test: lint
	$(BIN)/pytest -n auto --dist worksteal

long: .venv/test.stamp
	ISLBENCH_LONG=1 $(BIN)/pytest -n auto --dist worksteal -m long

lint: .venv/test.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --config-file firmware/mypy.ini
	$(BIN)/lint-imports --no-logo

bench: .venv/test.stamp
	ISLBENCH_PORT= $(BIN)/islbench benchmark

soak: .venv/test.stamp
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[soak]'
	$(BIN)/python -m host_tests.fuzz_scpi -max_total_time=300 -max_len=200 -verbosity=0
	ISLBENCH_SOAK=1 $(BIN)/pytest -n auto --dist worksteal

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/demo.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable .
	touch $@

# The stubs replace the standard library's, so they get a folder of their own.
.venv/test.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[test]'
	$(BIN)/python -m pip install --quiet --no-compile --upgrade --target .venv/stubs \
		'micropython-rp2-rpi-pico-stubs==1.28.*'
	touch $@
