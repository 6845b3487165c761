PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
# pip would byte-compile every module on one core, although the service imports only a small part of them.
INSTALL := $(BIN)/pip install --quiet --no-compile -c constraints.txt
BYTECODE := $(BIN)/python -m compileall -q -j 0

.PHONY: demo test lint benchmarks validation soak openapi

demo: .venv/installed
	PYTHONDONTWRITEBYTECODE= $(BIN)/windrel demo --port $(PORT)

test: .venv/installed-test
	$(BIN)/pytest -q -n 2 --dist loadfile --no-loadscope-reorder

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: .venv/installed-peers
	for name in $(or $(ONLY),peers examples assess start fleet pushes json_push load jobs files status_logs pages om converter life members decisions); do $(BIN)/python -m benchmarks.$$name || exit; done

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
	$(INSTALL) -e .
	$(BYTECODE) engine service
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -c 'import service.cli, service.commands.demo, service.server.application'
	touch $@

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e '.[$*]'
	$(BYTECODE) engine service benchmarks tests
	-$(BYTECODE) -q .venv/lib
	touch $@
