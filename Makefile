# Each target sets up what it needs in .venv. Only Python 3.11 or later and make are required.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# A third process fills the two cores while the others wait for their servers. Reordered by their
# number of tests, the files with a few long ones would come last and leave a core idle.
PYTEST_FLAGS ?= --numprocesses 3 --dist loadfile --no-loadscope-reorder

# These start Prefect, Dask, Slurm, a browser or a notebook's kernel, or install a package.
SERVED = tests/flows tests/cluster/test_fanout.py tests/report/test_browser.py \
	tests/python/test_notebook.py tests/python/test_plugins.py

.PHONY: demo quick test lint

demo: $(VENV)/.has-tailwave
	$(BIN)/tailwave run examples/demo/campaign.toml --out runs/demo

quick: $(VENV)/.has-test
	$(BIN)/python -m pytest -ra --numprocesses 2 --dist loadfile $(SERVED:%=--ignore %)

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -ra $(PYTEST_FLAGS)

lint: $(VENV)/.has-test $(VENV)/.has-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "tailwave needs Python 3.11 or later: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-tailwave: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing tailwave in $(VENV). The first time takes a few minutes."
	$(INSTALL) .
	@touch $@

$(VENV)/.has-%: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing tailwave[$*] in $(VENV). The first time takes a few minutes."
	$(INSTALL) '.[$*]'
	@touch $@ $(VENV)/.has-tailwave
