PYTHON ?= python3.11
BIN := .venv/bin
READY := .venv/.installed
FLOWSTATE := .venv/.flowstate
# An active conda environment from environment.yml serves instead, unless there is a .venv.
ifneq ($(and $(CONDA_PREFIX),$(wildcard $(CONDA_PREFIX)/bin/fleetcast)),)
ifeq ($(wildcard .venv),)
BIN := $(CONDA_PREFIX)/bin
READY := $(BIN)/fleetcast
FLOWSTATE := $(CONDA_PREFIX)/.flowstate
endif
endif
# Two processes of one core each. Notebooks then start no workers, unless a test asks for them.
PYTEST := OMP_NUM_THREADS=1 LOKY_MAX_CPU_COUNT=1 $(BIN)/pytest --numprocesses 2 --dist loadscope

.PHONY: demo check test test-foundation acceptance lint lab figures notebooks lock

demo: $(READY)
	$(BIN)/fleetcast run --profile demo

check: lint
	$(PYTEST) tests -m "not slow" --quiet -r fE

test: $(READY)
	$(PYTEST)

# The packages of TiRex, Moirai and Toto are large, so they get an environment of their own.
test-foundation: .venv-foundation/.installed
	.venv-foundation/bin/pytest tests/foundation

# What a new user does. docs/contributing.md lists the programs that it needs.
acceptance: $(FLOWSTATE)
	$(BIN)/pip install --quiet --constraint requirements.lock --editable ".[acceptance]"
	$(BIN)/pytest tests/acceptance

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Served from the root, so that the notebooks' links to docs/ and figures/ work.
lab: $(READY)
	$(BIN)/jupyter lab --LabApp.default_url=/lab/tree/notebooks

figures: $(FLOWSTATE)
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
	.venv-lock/bin/pip install --quiet ".[flowstate,fracast,chronos,timesfm,cpsat,llm,dev]"
	.venv-lock/bin/pip freeze --exclude fleetcast | sed 's/+cpu$$//' \
		| grep -Eiv '^(nvidia-|cuda-|triton=)' > requirements.lock
	rm -r .venv-lock

# A third party's fork, so only the commands that need it install it.
$(FLOWSTATE): $(READY)
	$(BIN)/pip install --quiet --constraint requirements.lock --editable ".[flowstate]"
	touch $@

$(READY): EXTRAS = fracast,chronos,timesfm,cpsat,llm,dev
.venv-foundation/.installed: EXTRAS = fracast,dev,chronos,timesfm,tirex,moirai,toto,flowstate
%/.installed: pyproject.toml requirements.lock
	test -x $*/bin/python || $(PYTHON) -m venv $*
	$*/bin/pip install --quiet --constraint requirements.lock torch
	$*/bin/pip install --quiet --constraint requirements.lock --editable ".[$(EXTRAS)]"
	touch $@
