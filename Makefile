PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
PARALLEL := -q -n auto --maxprocesses 4 --dist worksteal
PYTEST := $(BIN)/pytest $(PARALLEL)

.PHONY: demo test test-long test-lowest lint docs bench soak paper notebooks

AGAINST ?= 5cbc47b
CORE := tests/api/test_designs.py $(addprefix tests/convex/test_,atoms.py bounds.py constraints.py internals.py penalties.py)

demo: .venv/core
	mkdir -p out
	$(BIN)/cvxwpt compare problems/far-sensor.toml --methods model-i,best-tone --plot out/sensor.png
	$(BIN)/cvxwpt compare problems/flat.toml --methods model-i,model-ii,no-hpa --plot out/demo.png
	@echo "The pictures are out/sensor.png, a real link, and out/demo.png, the paper's case"

test: .venv/dev
	$(PYTEST) -m "not long"

test-long: .venv/dev
	$(PYTEST) -m long

# An old library may use what the newest of its own dependencies deprecate.
test-lowest: .venv-lowest/ready
	.venv-lowest/bin/python -m pytest $(PARALLEL) -m "not long" -W ignore::DeprecationWarning $(CORE)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/docs
	$(BIN)/mkdocs build --strict
	@echo "The manual is site/index.html. Its search needs a server: $(BIN)/mkdocs serve"

bench: .venv/bench
	$(BIN)/python tests/benchmarks/links.py --write --against 160ff74
	$(BIN)/python tests/benchmarks/limits.py --write --against $(AGAINST)
	$(BIN)/python tests/benchmarks/speed.py --write
	$(BIN)/python tests/benchmarks/scale.py --write
	$(BIN)/python tests/benchmarks/learning.py --draws 5
	$(BIN)/python tests/benchmarks/workers.py
	$(BIN)/python tests/benchmarks/bounds.py --write
	$(BIN)/python tests/benchmarks/readers.py

soak: .venv/core
	$(BIN)/python tests/benchmarks/soak.py --write

paper: .venv/core
	$(BIN)/python problems/paper/draw.py

notebooks: .venv/dev
	PATH="$(CURDIR)/$(BIN):$$PATH" jupyter execute --inplace notebooks/*.ipynb

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv-lowest/ready: pyproject.toml tests/lowest.py
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) tests/lowest.py > .venv-lowest/pins.txt
	.venv-lowest/bin/python -m pip install --quiet --no-compile -r .venv-lowest/pins.txt hypothesis pytest pytest-xdist
	touch $@

.venv/core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/dev .venv/docs .venv/bench: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$(@F)]'
	touch $@ .venv/core $(if $(filter dev,$(@F)),.venv/docs)
