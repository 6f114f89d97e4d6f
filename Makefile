PYTHON ?= python3.11
BIN := .venv/bin
READY := .venv/.installed

.PHONY: demo test lint lab figures notebooks lock

demo: $(READY)
	$(BIN)/fleetcast run --profile demo

test: $(READY)
	$(BIN)/pytest

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lab: $(READY)
	$(BIN)/jupyter lab notebooks

figures: $(READY)
	$(BIN)/fleetcast data fetch
	$(BIN)/fleetcast run --profile paper

# Refresh the outputs that are committed inside the notebooks.
NOTEBOOKS ?= notebooks/*.ipynb
notebooks: $(READY)
	FLEETCAST_PROGRESS=off $(BIN)/jupyter nbconvert --to notebook --execute --inplace \
		--ExecutePreprocessor.record_timing=False $(NOTEBOOKS)

# Pin what pyproject.toml resolves to, from a clean environment.
lock:
	$(PYTHON) -m venv --clear .venv-lock
	.venv-lock/bin/pip install --quiet ".[fracast,dev]"
	.venv-lock/bin/pip freeze --exclude fleetcast | sed 's/+cpu$$//' \
		| grep -Eiv '^(nvidia-|cuda-|triton=)' > requirements.lock
	rm -r .venv-lock

$(READY): pyproject.toml requirements.lock
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint requirements.lock torch
	$(BIN)/pip install --quiet --constraint requirements.lock --editable ".[fracast,dev]"
	touch $@
