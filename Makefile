# Each target runs the task of the same name in tasks.py, which also works without make.
PYTHON ?= python3
VENV ?= .venv
TASKS := demo planner test lint keywords docs pictures notebooks benchmark

.PHONY: $(TASKS)
$(TASKS):
	@VENV="$(VENV)" $(PYTHON) tasks.py $@
