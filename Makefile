PYTHON ?= python3
BIN := .venv/bin
# Names of benchmarks to run; by default all. `make bench BENCH=--list` shows them.
BENCH ?=

.PHONY: setup demo test lint bench clean

setup: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

demo: setup
	$(BIN)/sartools demo -o demo-output --overwrite

test: setup
	$(BIN)/python -m pytest -n auto --dist loadfile

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: setup
	$(BIN)/python -m scripts.bench $(BENCH)

clean:
	rm -rf demo-output .bench build dist
	find sartools scripts tests -name __pycache__ -prune -exec rm -rf {} +
