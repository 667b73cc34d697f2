PYTHON ?= python3
BIN := .venv/bin

.PHONY: bench demo serve study test test-lowest lint

demo: .venv/installed
	$(BIN)/firmgrid demo
	$(BIN)/firmgrid solve examples/year.toml

serve: .venv/installed
	$(BIN)/firmgrid serve sites

study: .venv/installed
	$(BIN)/firmgrid study

# The peers bring pyarrow, which changes how pandas works, so they get their own environment.
bench: .venv-bench/installed
	.venv-bench/bin/python -m benchmarks

test: lint
	$(BIN)/pytest -q -n auto --maxprocesses 4

# The tests again, with each dependency at the lowest version that pyproject.toml allows.
test-lowest: .venv-lowest/installed
	.venv-lowest/bin/pytest -q -n auto --maxprocesses 4

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e ".[nlp,serve]"
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e ".[nlp,serve,cluster,dev]"
	touch $@ .venv/installed

.venv-bench/installed: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/pip install --quiet -e ".[nlp,serve,bench]"
	touch $@

.venv-lowest/installed: pyproject.toml tests/lowest.py
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/python tests/lowest.py > .venv-lowest/floors.txt
	.venv-lowest/bin/pip install --quiet -c .venv-lowest/floors.txt -e ".[nlp,serve,cluster,dev]"
	touch $@
