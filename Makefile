PYTHON ?= $(if $(filter Windows_NT,$(OS)),python,python3)
SCRIPTS := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN := .venv/$(SCRIPTS)

.PHONY: demo test test-thorough test-all test-oldest check manual bench train

demo: .venv/installed
	$(BIN)/fangyi report example:simulated-city -o report.html

test: .venv/installed-dev
	$(BIN)/python -m pytest -n auto -m "not thorough"

test-thorough: .venv/installed-dev
	$(BIN)/python -m pytest -n auto -m thorough

test-all: .venv/installed-dev
	$(BIN)/python -m pytest -n auto

# The newest of everything else, such as the test tools, is kept.
test-oldest: .venv/installed-dev
	$(PYTHON) -m venv .venv-oldest
	$(BIN)/python tests/lower_bounds.py > .venv-oldest/bounds.txt
	.venv-oldest/$(SCRIPTS)/python -m pip install --quiet --constraint .venv-oldest/bounds.txt --editable ".[dev]"
	.venv-oldest/$(SCRIPTS)/python -m pytest -n auto -m "not thorough"

manual: .venv/installed-dev
	$(BIN)/mkdocs build

check: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	$(BIN)/python benchmarks/run_all.py $(if $(PEERS),--peers $(PEERS)) $(ONLY)

train: .venv/installed-dev
	$(BIN)/python -m pip install --quiet torch==2.13.0
	$(BIN)/python training/train.py

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch .venv/installed $@
