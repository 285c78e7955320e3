PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo check test lint docs

demo: $(VENV)/.base
	$(BIN)/spikeloop run yinyang

check: lint
	$(BIN)/pytest --quiet -m "not slow" $(PYTEST_FLAGS)

test: $(VENV)/.all
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder $(PYTEST_FLAGS)

lint: $(VENV)/.all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/.all
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "spikeloop needs Python 3.11 or newer: set PYTHON=...")'
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/.base: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing spikeloop in $(VENV)"
	$(INSTALL) .
	@touch $@

$(VENV)/.all: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing spikeloop with every extra (about 1 GB) in $(VENV)"
	$(INSTALL) '.[dev,docs,fpga,formal,dask,hdf5,litex,nir,parquet,xlsx,sklearn]'
	@touch $@ $(VENV)/.base
