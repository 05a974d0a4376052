PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CYTHON_SOURCES := $(shell find gstruct -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi')
VIGNETTES ?= $(filter-out vignettes/render.py,$(wildcard vignettes/*.py))
VERSIONS_DIR ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/gstruct-versions

.PHONY: bench bench-report build demo test test-versions lint vignettes wheel clean

# Requirements are read from pyproject.toml, since installing the package would compile it again.
requirements = $(BIN)/python -c 'import tomllib; p = tomllib.load(open("pyproject.toml", "rb")); print(*$(1), sep="\n")'

# uv is several times quicker. pip steps in where uv fails, as behind a mirror that only pip knows.
install = { $(BIN)/pip install --only-binary uv uv \
	&& $(BIN)/uv pip install --python $(BIN)/python --requirements $@.txt \
	|| $(BIN)/pip install --no-compile --requirement $@.txt; }

# Follows a command, to show its output only if it fails.
quietly = > $(VENV)/$(@F).log 2>&1 || { cat $(VENV)/$(@F).log >&2; exit 1; }

$(VENV)/installed: pyproject.toml
	@echo "Installing the requirements in $(VENV)"
	@$(PYTHON) -m venv $(VENV)
	@$(call requirements,p["build-system"]["requires"] + p["project"]["dependencies"]) > $@.txt
	@$(install) $(quietly)
	@pwd > "$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/gstruct.pth"
	@touch $@

$(VENV)/test-tools: $(VENV)/installed
	@echo "Installing the test tools in $(VENV)"
	@$(call requirements,[r for extra in p["project"]["optional-dependencies"].values() for r in extra]) > $@.txt
	@$(install) $(quietly)
	@touch $@

build: $(VENV)/installed
	@echo "Compiling the core, which takes a few minutes the first time"
	@$(BIN)/python setup.py build_ext --inplace $(quietly)

wheel: build
	@$(BIN)/python .ci/build_wheel.py

demo: build
	@echo "Running examples/birthwt.py"
	@$(BIN)/python examples/birthwt.py

lint: $(VENV)/test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/cython-lint $(CYTHON_SOURCES)
	$(BIN)/mypy

# One BLAS thread a worker: the workers already fill the cores.
test: build lint
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --quiet $(TESTS)

# ENVS picks some of the environments. TESTS is passed to pytest, here and above.
test-versions: build $(VENV)/test-tools
	@$(BIN)/python .ci/versions.py "$(VERSIONS_DIR)" --environments="$(ENVS)" $(TESTS)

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
