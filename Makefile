PYTHON ?= python3
BIN := .venv/bin
AGAINST ?= HEAD
# Options for the benchmark, such as BENCH="--seeds 1 --time-limit 10".
BENCH ?=

.PHONY: demo test lint wheel stubs breaking bench soak install

demo: .venv/installed
	$(BIN)/nslp solve example:nguyen-dupuis --report demo-report.html
	@$(MAKE) --no-print-directory install

install: .venv/installed
	@echo 'Compiling the search for large problems; the first time takes half a minute.'
	@$(BIN)/python -m nslp.search.compiled.priming

test: lint install
	$(BIN)/pytest -n 2 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/buf lint proto
	$(BIN)/buf format --diff --exit-code proto
	$(BIN)/python proto/generate.py --check

wheel: .venv/installed-dev
	bash .ci/check-wheel

stubs: .venv/installed-dev
	$(BIN)/python proto/generate.py

breaking: .venv/installed-dev
	$(BIN)/buf breaking proto --against '.git#ref=$(AGAINST),subdir=proto'

bench: .venv/installed
	$(BIN)/python benchmarks/fronts.py $(FOLDER) $(BENCH)

soak: .venv/installed-dev
	$(BIN)/python benchmarks/soak.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
