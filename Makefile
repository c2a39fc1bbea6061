PYTHON ?= python3
BIN := .venv/bin
CPP := $(wildcard cpp/*.?pp cpp/*/*.?pp)
MODULES := build/modules.txt
BUILD := pyproject.toml CMakeLists.txt $(CPP) $(MODULES)
SANITIZED := build/sanitized
MINIMUM := build/minimum
# Two workers fill two cores, and the many child processes start faster from cached bytecode.
PYTEST_ENV := OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE=

.PHONY: demo app docs test test-minimum lint bench fuzz sanitize always

demo: .venv/run.stamp
	$(BIN)/qemfit fit examples/pumps.csv --quantile 0.1 --at 12

app: .venv/app.stamp
	$(BIN)/qemfit app

docs: .venv/docs.stamp
	$(BIN)/mkdocs build --strict

test: .venv/dev.stamp
	$(PYTEST_ENV) $(BIN)/pytest -q -n 2 --dist worksteal

test-minimum: $(MINIMUM)/stamp
	$(PYTEST_ENV) $(MINIMUM)/bin/pytest -q -n 2 --dist worksteal

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python .ci/doc_examples.py build/doc_examples
	$(BIN)/mypy src tests/typed_usage.py build/doc_examples
	$(BIN)/lint-imports --no-cache
	$(BIN)/clang-format --dry-run --Werror $(CPP)

bench: .venv/bench.stamp
	$(BIN)/python -m benchmarks.speed

fuzz: .venv/dev.stamp
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.fuzz

# The kernel's tests under AddressSanitizer and UBSan, in an environment of their own. Python itself is not
# instrumented, so the runtimes are loaded first, and what Python never frees is not reported.
sanitize: $(SANITIZED)/stamp
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc QEMFIT_REQUIRE_KERNEL=1 \
	$(SANITIZED)/bin/pytest -q --capture=sys tests/kernel

$(SANITIZED)/stamp: $(BUILD)
	$(PYTHON) -m venv $(SANITIZED)
	QEMFIT_REQUIRE_KERNEL=1 $(SANITIZED)/bin/pip install -q -e . hypothesis mpmath pytest \
		--config-settings cmake.define.QEMFIT_SANITIZE=ON --config-settings install.strip=false
	@touch $@

$(MINIMUM)/stamp: $(BUILD)
	$(PYTHON) -m venv --clear $(MINIMUM)
	$(PYTHON) .ci/minimum_versions.py > $(MINIMUM)/constraints.txt
	$(MINIMUM)/bin/pip install -q -c $(MINIMUM)/constraints.txt -e ".[dev]"
	@touch $@

# An editable install maps each module to its file once. This list changes, and so repeats the install, only when a
# module is added, moved or removed.
$(MODULES): always
	@mkdir -p $(@D)
	@find src -name '*.py' | LC_ALL=C sort > $@.new
	@if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/run.stamp: $(BUILD) | $(BIN)/python
	$(BIN)/pip install -q -e .
	@$(BIN)/qemfit --version
	@touch $@

.venv/%.stamp: $(BUILD) | $(BIN)/python
	$(BIN)/pip install -q -e ".[$*]"
	@$(BIN)/qemfit --version
	@touch $@
