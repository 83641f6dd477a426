# Each target makes the environment it needs in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable
RELEASED ?= ../shared/released
CORRECTED := $(shell awk '!/^[[:space:]]*\#/ && NF > 1 {print $$1}' .ci/corrected.txt)

.PHONY: demo test lint released bench clean

demo: $(VENV)/has-package
	$(BIN)/fts demo

test: $(VENV)/has-test
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 $(PYTEST_FLAGS)

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Compares signatures, flags, results and stores with the record of each released commit.
released: $(VENV)/has-package
	set -e; for record in $(RELEASED)/*/; do $(BIN)/python $(RELEASED)/program.py check $$record $(CORRECTED); done

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks.speed

clean:
	rm -rf $(VENV)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-package: pyproject.toml | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(INSTALL) '.[$*]'
	touch $@
