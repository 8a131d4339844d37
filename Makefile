# Each target does its own set-up in .venv. It needs Python 3.11 or later and a C++17 compiler.
# ARGS goes to the command:  make test ARGS="-k verify"   make bench ARGS="grid --size 512"

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet
export PATH := $(CURDIR)/$(BIN):$(PATH)

# Directories are listed too, so that deleting a file also triggers a rebuild.
NATIVE := CMakeLists.txt $(shell find cpp)
EDITABLE := --no-build-isolation --config-settings=build-dir=build/editable --editable
WERROR := --config-settings=cmake.define.SUBMIN_WERROR

# These reach each engine and the tokenizer. Tests of many tiny problems are too slow here.
SANITIZED_TESTS := $(patsubst %,tests/flow/test_%.py,engines network min_cut decomposition planar) \
	tests/terms/test_large_groups.py $(patsubst %,tests/solve/test_%.py,large_paths labels quadratic solver) \
	tests/io/test_readers.py
THREADED_TESTS := tests/flow/test_engines.py tests/flow/test_decomposition.py -k "thread or deadline"
MINIMA_TESTS := tests/io tests/apps tests/cli tests/distributed/test_stores.py \
	tests/flow/test_min_cut.py tests/solve/test_plots.py tests/solve/test_gradients.py \
	$(addprefix tests/distributed/test_distributed.py::test_,arrays_that_live_on_the_cluster \
		calls_from_inside_tasks_that_fill_the_cluster an_adaptive_cluster_starts_from_no_workers) \
	-k "not each_family and not broadcasts"
SANITIZERS_address := address,undefined,float-cast-overflow
SANITIZERS_thread := thread

# Python has no sanitizer, so GCC's run-time library is preloaded, and libstdc++ for it to intercept
# exceptions. Python never frees some memory. A report must get past pytest's capture.
sanitized = SUBMIN_CORE=build/$1 PYTHONPATH=.ci OPENBLAS_NUM_THREADS=1 \
	ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1 \
	TSAN_OPTIONS=halt_on_error=1 \
	LD_PRELOAD="$$($(CXX) -print-file-name=lib$2.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	$(BIN)/python -m pytest -p sanitized_core -p no:cacheprovider --capture=sys

.PHONY: fuzz minima sanitize sanitize-threads wheel soak soak-large docs pictures demo test lint format bench clean
.NOTPARALLEL:

demo: $(VENV)/built
	$(BIN)/submin demo $(ARGS)

test: $(VENV)/built $(VENV)/group-test
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

# A million small problems against brute force. A shard: ARGS="--first 250000 --count 250000"
soak: $(VENV)/built
	$(BIN)/python tests/support/soak.py $(ARGS)

# An hour of problems of 100 to 100,000 elements. A shard: ARGS="--first 1000000 --seconds 600"
soak-large: $(VENV)/built
	$(BIN)/python tests/support/large_soak.py $(ARGS)

# The tests of each dependency, on the lowest version that pyproject.toml declares.
minima: $(VENV)/built build/minima/installed
	rm -rf build/minima/src && cp -R src build/minima/src
	cp "$$($(BIN)/python -c 'from submin import _core; print(_core.__file__)')" build/minima/src/submin
	PYTHONPATH=$(CURDIR)/build/minima/src build/minima/bin/python -m pytest -p no:cacheprovider \
		--disable-warnings $(MINIMA_TESTS) $(ARGS)

fuzz: $(VENV)/built $(VENV)/group-fuzz
	PYTHONPATH=tests $(BIN)/python -m fuzz $(ARGS)

sanitize: build/address/built $(VENV)/built $(VENV)/group-test
	$(call sanitized,address,asan) $(SANITIZED_TESTS) $(ARGS)

sanitize-threads: build/thread/built $(VENV)/built $(VENV)/group-test
	$(call sanitized,thread,tsan) $(THREADED_TESTS) $(ARGS)

# The wheel is built from the sdist, so a file that the sdist lacks stops it.
wheel: $(VENV)/group-wheel
	rm -rf dist
	$(BIN)/python -m build
	$(BIN)/auditwheel repair --wheel-dir dist/repaired dist/*.whl

lint: $(VENV)/built-strictly $(VENV)/group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(filter %.cpp %.hpp,$(NATIVE))

format: $(VENV)/group-lint
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(filter %.cpp %.hpp,$(NATIVE))

bench: $(VENV)/built $(VENV)/peers $(VENV)/group-frameworks
	$(BIN)/python -m benchmarks $(ARGS)

docs: $(VENV)/group-docs
	$(BIN)/mkdocs build --strict

pictures: $(VENV)/built $(VENV)/group-frameworks
	$(BIN)/python docs/tools/pictures.py $(ARGS)

clean:
	rm -rf $(VENV) build dist site

# The files below are stamps: each records that a step of the set-up is up to date.

$(VENV)/created:
	$(PYTHON) -m venv $(VENV)
	$(PIP) "pip>=25.1"
	@touch $@

.PRECIOUS: $(VENV)/group-%
$(VENV)/group-%: pyproject.toml $(VENV)/created
	$(PIP) --group $*
	@touch $@

$(VENV)/built: $(NATIVE) $(VENV)/group-build
	$(PIP) $(WERROR)=OFF $(EDITABLE) ".[all]"
	@touch $@

# Warnings stop only `make lint`, so a newer compiler cannot break the demo or the tests.
# A strict build also serves as the plain one: `make lint`, then `make test`, compiles once.
$(VENV)/built-strictly: $(NATIVE) $(VENV)/group-build
	$(PIP) $(WERROR)=ON $(EDITABLE) ".[all]"
	@touch $@ $(VENV)/built

build/%/built: $(NATIVE) $(VENV)/group-build
	$(BIN)/cmake -S . -B $(@D) -G Ninja -DCMAKE_BUILD_TYPE=None -DSUBMIN_CHECKS=ON \
		-DSUBMIN_SANITIZE=$(SANITIZERS_$*) -DPython_EXECUTABLE=$(CURDIR)/$(BIN)/python \
		-Dnanobind_DIR="$$($(BIN)/python -m nanobind --cmake_dir)" --log-level=WARNING
	$(BIN)/cmake --build $(@D)
	@touch $@

# An old PyTorch comes with gigabytes of CUDA, so it is left out.
build/minima/installed: pyproject.toml .ci/minima.py
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python .ci/minima.py torch > $(@D)/pins.txt
	$(@D)/bin/python -m pip install --quiet --only-binary :all: -r $(@D)/pins.txt pytest hypothesis
	@touch $@

# prox_tv compiles against LAPACKE, which few machines have. Its rows are skipped without it.
$(VENV)/peers: pyproject.toml $(VENV)/created
	$(PIP) --group peers
	$(PIP) --group lapack-peers 2>/dev/null || echo "prox_tv did not build, and is left out"
	@touch $@
