PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin

.PHONY: demo test lint benchmarks validation soak openapi

demo: .venv/installed
	$(BIN)/windrel demo --port $(PORT)

test: .venv/installed-test
	$(BIN)/pytest -q -n 2 --dist loadfile --no-loadscope-reorder

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: .venv/installed-peers
	for name in $(or $(ONLY),peers examples assess fleet pushes load jobs files om converter life members decisions); do $(BIN)/python -m benchmarks.$$name || exit; done

validation: .venv/installed
	$(BIN)/python -m benchmarks.validation

soak: .venv/installed-test
	$(BIN)/python -m benchmarks.soak

openapi: .venv/installed
	$(BIN)/windrel openapi > openapi/openapi.json

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "windrel needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet -c constraints.txt -e .
	touch $@

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet -c constraints.txt -e '.[$*]'
	touch $@
