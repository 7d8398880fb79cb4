PYTHON ?= python3
BIN := .venv/bin
EXAMPLES := golestan colorado delaware

.PHONY: demo test lint

demo: .venv/.installed
	for name in $(EXAMPLES); do $(BIN)/georfa run examples/$$name/study.toml --out build/$$name || exit 1; done
	$(BIN)/georfa estimate build/golestan --lon 54.44 --lat 36.84 --explain

test: .venv/.installed-test
	$(BIN)/python -m compileall -q georfa
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist loadfile

lint: .venv/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[$*]"
	touch $@
