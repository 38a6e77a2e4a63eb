PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint requirements.lock

.PHONY: demo test docs lock

demo: $(VENV)/.base
	$(BIN)/h2gym bench

test: $(VENV)/.all
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --quiet

docs: $(VENV)/.all
	$(BIN)/python docs/generate/refresh.py
	$(BIN)/mkdocs build --strict

# Run after upgrading packages in the environment. A local version such as +cpu is dropped.
lock: $(VENV)/.all
	$(BIN)/python -m pip freeze --exclude-editable | sed 's/+.*//' > requirements.lock

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/.all: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) $$(grep '^torch==' requirements.lock) --editable '.[train,cluster,offline,solar,dev]'
	touch $@ $(VENV)/.base
