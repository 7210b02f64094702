PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint notebooks benchmark

demo: $(VENV)/installed
	mkdir -p demo
	$(BIN)/coverage-engine map --name Athens --lat 38 --lon 23.7 --frequency-khz 1386 \
		--emrp-kw 100 --radius-km 350 -o demo/athens.tif -o demo/athens.png

test: $(VENV)/installed-test
	$(BIN)/python -m pytest

lint: $(VENV)/installed-all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

notebooks: $(VENV)/installed-all
	$(BIN)/python -m pytest --nbmake notebooks

benchmark: $(VENV)/installed-test
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@ $(VENV)/installed
