# The first of these that suits makes the environment. Debian's own has no ensurepip at first.
PYTHON ?= python3.11 python3.12 python3.13 python3.14 python3 python
SUITS := import ensurepip, sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 14))
FOUND = $(shell for p in $(PYTHON); do $$p -c '$(SUITS)' 2>/dev/null && echo $$p && break; done)
NOT_FOUND = fleetcast needs Python 3.11 to 3.14 with its venv module, and none of these is one: \
	$(PYTHON). Install one (on Debian or Ubuntu: apt install python3-venv), or name yours with \
	make PYTHON=/path/to/python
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

WITH_ROWS := 02 06 07
# Git may have changed the files since a run recorded their checksums.
FORGET := rm -f figures/.fleetcast.json figures/*/.fleetcast.json

figures: $(FLOWSTATE)
	$(FORGET)
	$(BIN)/fleetcast data fetch
	$(BIN)/fleetcast run $(WITH_ROWS) --profile paper -p reuse null
	$(BIN)/fleetcast run 01 03 04 05 --profile paper

# Redraw figures/ from its rows, and refresh the outputs that are committed inside the notebooks.
NOTEBOOKS ?= notebooks/*.ipynb
notebooks: $(READY)
	$(FORGET)
	$(BIN)/fleetcast run $(WITH_ROWS) --profile paper
	FLEETCAST_PROGRESS=off $(BIN)/jupyter nbconvert --to notebook --execute --inplace \
		--ExecutePreprocessor.record_timing=False $(NOTEBOOKS)

# Pins that suit the oldest Python that we support. Those already there stay where they can.
lock: $(READY)
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --extra flowstate,fracast,chronos,timesfm,cpsat,llm,dev \
		--python-version 3.11.0 --no-annotate --no-header --quiet --output-file requirements.lock
	pins=$$(grep -Ev '^(nvidia-|cuda-|triton=)' requirements.lock) && echo "$$pins" > requirements.lock

# A third party's fork, so only the commands that need it install it.
$(FLOWSTATE): $(READY)
	$(BIN)/pip install --quiet --constraint requirements.lock --editable ".[flowstate]"
	touch $@

$(READY): EXTRAS = fracast,chronos,timesfm,cpsat,llm,dev
.venv-foundation/.installed: EXTRAS = fracast,dev,chronos,timesfm,tirex,moirai,toto,flowstate
%/.installed: pyproject.toml requirements.lock
	$(if $(wildcard $*/bin/pip),,$(or $(FOUND),$(error $(NOT_FOUND))) -m venv $*)
	$*/bin/pip install --quiet --constraint requirements.lock torch
	$*/bin/pip install --quiet --constraint requirements.lock --editable ".[$(EXTRAS)]"
	$*/bin/python -c "import fleetcast; fleetcast.plan('examples/usage.csv', 32, spare=1)"  # compiles
	touch $@
