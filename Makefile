PYTHON ?= python3
BIN := .venv/bin
# The commit that `make released` records.
RELEASE ?= HEAD
CONTRACT := tests/released/contract.binpb
# Options for the benchmark, such as BENCH="--seeds 1 --time-limit 10".
BENCH ?=

.PHONY: demo test lint wheel stubs breaking released bench fuzz soak install

demo: .venv/installed
	$(BIN)/nslp solve example:nguyen-dupuis --report demo-report.html

install: .venv/installed
	@echo 'Compiling the search for large problems; the first time takes half a minute.'
	@$(BIN)/python -m nslp.search.compiled.priming

# Many tests wait on a server, so there is a worker more than two cores need. Idle BLAS threads would spin.
test: lint install
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 3 --dist worksteal

lint: .venv/installed-dev breaking
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/buf lint proto
	$(BIN)/buf format --diff --exit-code proto
	$(BIN)/python proto/generate.py --check

wheel:
	PYTHON=$(PYTHON) bash .ci/check-wheel

stubs: .venv/installed-dev
	$(BIN)/python proto/generate.py

breaking: .venv/installed-dev
	$(BIN)/buf breaking proto --against $(CONTRACT)

# From a clean export, so that uncommitted work is never recorded as released.
released: .venv/installed-dev
	set -e; tree=$$(mktemp -d); trap 'rm -rf "$$tree"' EXIT; \
	git archive --output "$$tree/tree.tar" $(RELEASE); tar -xf "$$tree/tree.tar" -C "$$tree"; \
	$(BIN)/buf breaking "$$tree/proto" --against $(CONTRACT); \
	(cd "$$tree"; PYTHONPATH="$$tree:$$tree/server:$$tree/client" \
		"$(CURDIR)/$(BIN)/python" "$(CURDIR)/tests/released/surface.py"); \
	$(BIN)/buf build "$$tree/proto" --exclude-source-info --output $(CONTRACT)

bench: .venv/installed
	$(BIN)/python benchmarks/fronts.py $(FOLDER) $(BENCH)

fuzz: .venv/installed-dev
	$(BIN)/python -m tests.fuzz 100000

soak: .venv/installed-dev
	$(BIN)/python benchmarks/soak.py

# The pip that comes with Python 3.11 takes twice as long to install the dependencies.
$(BIN)/python:
	$(PYTHON) -m venv --upgrade-deps .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	touch $@ .venv/installed
