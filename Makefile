PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-long lint bench paper notebooks

demo: .venv/core
	mkdir -p out
	$(BIN)/cvxwpt compare --methods model-i,model-ii,no-hpa --plot out/demo.png
	@echo "The picture is in out/demo.png"

test: .venv/dev
	$(PYTEST) -m "not long"

test-long: .venv/dev
	$(PYTEST) -m long

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/bench
	$(BIN)/python tests/benchmarks/speed.py
	$(BIN)/python tests/benchmarks/scale.py
	$(BIN)/python tests/benchmarks/workers.py

paper: .venv/core
	$(BIN)/python problems/paper/draw.py

notebooks: .venv/dev
	PATH="$(CURDIR)/$(BIN):$$PATH" jupyter execute --inplace notebooks/*.ipynb

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/dev .venv/bench: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$(@F)]'
	touch $@ .venv/core
