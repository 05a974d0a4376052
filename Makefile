PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CYTHON_SOURCES := $(shell find gstruct -name '*.pyx' -o -name '*.pxd')

.PHONY: bench bench-report build demo test lint clean

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --upgrade "setuptools>=77" "Cython>=3.1" scipy
	$(BIN)/pip install --quiet --no-build-isolation --editable .
	touch $@

$(VENV)/test-tools: $(VENV)/installed
	$(BIN)/pip install --quiet --no-build-isolation --editable ".[test,lint]"
	touch $@

build: $(VENV)/installed
	$(BIN)/python setup.py --quiet build_ext --inplace

demo: build
	$(BIN)/python examples/birthwt.py

lint: $(VENV)/test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(CYTHON_SOURCES)
	$(BIN)/mypy

# One BLAS thread a worker: the workers already fill the cores.
test: build lint
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --quiet

.venv-peers/installed: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet --requirement $<
	touch $@

# CASES picks some of the cases. GSTRUCT_PEERS names an existing environment to use as it is.
bench: build $(VENV)/test-tools $(if $(GSTRUCT_PEERS),,.venv-peers/installed)
	set -f; $(BIN)/python -m benchmarks $(CASES)

bench-report: build
	$(BIN)/python -m benchmarks.report

clean:
	rm -rf build dist output *.egg-info
	find gstruct -name '*.so' -delete
