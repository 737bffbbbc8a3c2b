PYTHON ?= python3
BIN = .venv/bin

.PHONY: demo test lint bench validity fuzz vignettes

demo: .venv/.base
	$(BIN)/python docs/demo.py

test: .venv/.dev
	$(BIN)/python -m pytest -q

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.bench
	$(BIN)/python -m tests.benchmarks

validity: .venv/.base
	$(BIN)/python -m tests.validity

fuzz: .venv/.dev
	$(BIN)/python -m tests.test_fuzz

# Runs the notebooks again and saves their outputs, and draws the README's figure.
vignettes: .venv/.dev
	$(BIN)/python -m tests.test_manual

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	@touch $@

.venv/.dev .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	@touch $@
