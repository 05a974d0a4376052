PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CYTHON_SOURCES := $(shell find gstruct -name '*.pyx' -o -name '*.pxd')
VIGNETTES ?= $(filter-out vignettes/render.py,$(wildcard vignettes/*.py))

.PHONY: bench bench-report build demo test lint vignettes clean

# Requirements are read from pyproject.toml, since installing the package would compile it again.
requirements = $(BIN)/python -c 'import tomllib; p = tomllib.load(open("pyproject.toml", "rb")); print(*$(1), sep="\n")'

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(call requirements,p["build-system"]["requires"] + p["project"]["dependencies"]) > $@.txt
	$(BIN)/pip install --quiet --requirement $@.txt
	pwd > "$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/gstruct.pth"
	touch $@

$(VENV)/test-tools: $(VENV)/installed
	$(call requirements,[r for extra in p["project"]["optional-dependencies"].values() for r in extra]) > $@.txt
	$(BIN)/pip install --quiet --requirement $@.txt
	touch $@

build: $(VENV)/installed
	$(BIN)/python setup.py --quiet build_ext --inplace

demo: build
	$(BIN)/python examples/birthwt.py

lint: $(VENV)/test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/cython-lint $(CYTHON_SOURCES)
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

# The committed webpages vignette uses WebKB. Offline and without it, the bundled pages stand in.
vignettes: build $(VENV)/test-tools
	-$(BIN)/python -c "import gstruct; gstruct.datasets.fetch_webkb('test')"
	OPENBLAS_NUM_THREADS=1 $(BIN)/python vignettes/render.py $(VIGNETTES)

clean:
	rm -rf build dist output *.egg-info
	find gstruct -name '*.so' -delete
