PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo planner test lint keywords docs pictures notebooks benchmark

demo: $(VENV)/installed
	mkdir -p demo
	$(BIN)/coverage-engine map --name Athens --lat 38 --lon 23.7 --frequency-khz 1386 \
		--emrp-kw 100 --radius-km 350 -o demo/athens.tif -o demo/athens.png

planner: $(VENV)/installed-planner
	$(BIN)/coverage-engine planner

test: $(VENV)/installed-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/installed-all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

keywords: $(VENV)/installed-all
	$(BIN)/python -m tests.settings.keywords
	$(BIN)/python -m manual.reference

docs: $(VENV)/installed-all
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m manual

pictures: $(VENV)/installed-all
	$(BIN)/python -m manual --keep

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
