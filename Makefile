# Needs Python 3.11+. Everything else is installed into .venv. With Java 17+, Apache Spark is used and tested too.
PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -n 2 --dist loadfile

.PHONY: demo test test-slow test-spark cases lowest lint bench cluster install install-dev

demo: install
	$(BIN)/liqstress demo

test: install-dev
	$(PYTEST) -m "not repeat_on_spark and not slow"

test-slow: install-dev
	$(PYTEST) -m "not repeat_on_spark and slow"

test-spark: install-dev
	$(BIN)/pytest -m repeat_on_spark

cases: install-dev
	$(PYTEST) --dist load tests/cases

# The lowest versions that we declare, installed as on a cluster that has Spark 3.5.
lowest: install-dev .venv-lowest/installed
	.venv-lowest/bin/pytest -m "not repeat_on_spark" -k "not sail" tests/pipeline/test_reference.py tests/monitor/test_[cst]*.py tests/ingest/reconcile \
		tests/scenarios/test_arithmetic.py
	$(BIN)/python -m benchmarks.versions .venv-lowest/bin/python

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Later versions of OpenDQI are not open source.
bench: install-dev
	$(BIN)/pip install --quiet 'opendqi==0.18.*'
	$(BIN)/python -m benchmarks.repricer
	$(BIN)/python -m benchmarks.strata
	$(BIN)/python -m benchmarks.shocks
	$(BIN)/python -m benchmarks.reverse
	$(BIN)/python -m benchmarks.job
	$(BIN)/python -m benchmarks.whole_book
	$(BIN)/python -m benchmarks.buffer
	$(BIN)/python -m benchmarks.engines
	$(BIN)/python -m benchmarks.scale xml
	$(BIN)/python -m benchmarks.scale haystack
	$(BIN)/python -m benchmarks.scale skew

cluster: install-dev
	$(BIN)/python -m benchmarks.cluster $(if $(DATA),--data "$(DATA)") $(if $(DATE),--date "$(DATE)") \
		$(if $(EXPECTED),--expected "$(EXPECTED)") $(if $(OUT),--out "$(OUT)")

install: .venv/installed
install-dev: .venv/installed-dev

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Run: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[sail]'
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed

.venv-lowest/installed: pyproject.toml jobs/requirements.txt
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/pip install --quiet 'pyspark==3.5.0' pytest hypothesis QuantLib \
		$$(sed '/^#/d; s/>=/==/; s/,.*//' jobs/requirements.txt)
	.venv-lowest/bin/pip install --quiet --no-deps --editable .
	touch $@
