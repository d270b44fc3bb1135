# Every target sets up .venv by itself. `make help` lists them.

NEW_ENOUGH := -c 'import sys; sys.exit(sys.version_info < (3, 11))'
PYTHON ?= $(shell for p in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$p $(NEW_ENOUGH) 2>/dev/null && echo $$p && break; done)
BIN := .venv/bin
PYTEST_FLAGS ?= -n 2

.PHONY: help demo test test-windows lint format settings check-install

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-14s %s\n", $$1, $$2 }' Makefile

demo: .venv/.installed ## Solve an example to proven optimality
	$(BIN)/qapbnb solve instances/grid16.dat

test: .venv/.installed-dev ## Run the tests; those on QAPLIB need QAPLIB_DIR
	$(BIN)/python -m compileall -q qapbnb  # for the many processes, even under PYTHONDONTWRITEBYTECODE
	$(BIN)/qapbnb compile
	$(BIN)/pytest $(PYTEST_FLAGS)

test-windows: ## Run tests/windows on Python for Windows, under Wine
	bash .ci/windows

lint: .venv/.installed-dev ## Check style, types and the import rules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/.installed-dev ## Sort the imports and format the code
	$(BIN)/ruff check --select I --fix .
	$(BIN)/ruff format .

settings: .venv/.installed ## Rewrite the tables of docs/settings.md from the code
	$(BIN)/python docs/update_settings.py

check-install: .venv/.installed ## Install the last commit as a wheel and from git, and solve with each
	bash .ci/check-install

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "Python 3.11 or newer is needed. Name it: make PYTHON=/path/to/python"; exit 1; }
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ .venv/.installed
