PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: demo test test-all check bench

demo: .venv/installed
	$(BIN)/fangyi report example:mpox -o report.html

test: .venv/installed-dev
	$(BIN)/python -m pytest -n auto -m "not thorough"

test-all: .venv/installed-dev
	$(BIN)/python -m pytest -n auto

check: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	$(BIN)/python benchmarks/rt_accuracy.py
	$(BIN)/python benchmarks/rt_speed.py
	$(BIN)/python benchmarks/reading.py
	$(BIN)/python benchmarks/nowcast_accuracy.py
	$(BIN)/python benchmarks/alerts.py
	$(BIN)/python benchmarks/lead_lag.py
	$(BIN)/python benchmarks/closures.py
	$(BIN)/python benchmarks/forecast_accuracy.py
	$(BIN)/python benchmarks/forecast_speed.py
	$(BIN)/python benchmarks/import_accuracy.py
	$(BIN)/python benchmarks/fit_accuracy.py
	$(BIN)/python benchmarks/fit_speed.py
	$(BIN)/python benchmarks/bayes_accuracy.py
	$(BIN)/python benchmarks/progression_speed.py
	$(BIN)/python benchmarks/thesis_experiments.py
	$(BIN)/python benchmarks/agent_accuracy.py
	$(BIN)/python benchmarks/calibration_accuracy.py
	$(BIN)/python benchmarks/pairing.py
	$(BIN)/python benchmarks/cluster_speed.py
	$(BIN)/python benchmarks/app_speed.py
	$(BIN)/python benchmarks/simulation_speed.py $(PEERS)

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch .venv/installed $@
