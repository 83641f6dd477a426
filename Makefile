# Each target makes the environment it needs in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable
RELEASED ?= ../shared/released
CORRECTED := $(shell awk '!/^[[:space:]]*\#/ && NF > 1 {print $$1}' .ci/corrected.txt)

.PHONY: demo test lint released docs environment bench clean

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

# Builds the site in build/site. DOCS_FLAGS='-D nb_execution_mode=off' leaves the notebooks unexecuted.
docs: $(VENV)/has-docs
	rm -rf build/site
	$(BIN)/python -m sphinx --fail-on-warning --quiet --conf-dir docs/site $(DOCS_FLAGS) . build/site

# One installation for the targets above, after which they can run side by side.
environment: | $(BIN)/python
	$(INSTALL) '.[docs,lint,test]'
	touch $(addprefix $(VENV)/has-,package docs lint test)

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks.speed

clean:
	rm -rf $(VENV) build docs/reference

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-package: pyproject.toml | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(INSTALL) '.[$*]'
	touch $@
