# Each target does its own set-up, and needs only Python 3.11+ and make.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile -c constraints.txt
# Python compiles only the modules that are imported, which halves the set-up. It must keep them.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint docs bench

run: .venv/core
	$(BIN)/python train.py $(ARGS)

test: .venv/dev
	$(BIN)/pytest -q -n auto $(ARGS)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs

bench: .venv/dev .venv-peer/ready
	$(BIN)/python -m benchmarks --peer-python .venv-peer/bin/python $(ARGS)

.venv/made:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("uav-gym needs Python 3.11+. Name one, as in: make run PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	@touch $@

.venv/core: pyproject.toml constraints.txt | .venv/made
	$(INSTALL) -e .
	@touch $@

.venv/dev: pyproject.toml constraints.txt | .venv/made
	$(INSTALL) -e '.[dev]'
	@touch .venv/core $@

# mobile-env's pygame clashes with the pygame-ce that Gymnasium uses.
.venv-peer/ready:
	$(PYTHON) -m venv .venv-peer
	.venv-peer/bin/pip install --quiet --disable-pip-version-check mobile-env==2.1.0
	@touch $@
