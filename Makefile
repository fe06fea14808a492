PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
C_FILES := $(shell find cext tests -name '*.[ch]')

SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

.PHONY: demo test lint format warnings sanitize bench clean

demo: $(VENV)/.built
	$(BIN)/varmatch demo

test: $(VENV)/.with-test $(VENV)/.built
	$(BIN)/pytest -n auto

lint: $(VENV)/.with-dev $(VENV)/.built
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)

format: $(VENV)/.with-dev
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(C_FILES)

warnings:
	for package in strata varmatch; do \
	    find cext/$$package -name '*.c' | xargs -n 1 -P 2 $(CC) -std=c11 -O2 -Wall -Wextra -Werror \
	        -D_POSIX_C_SOURCE=200809L -Icext/$$package -Icext/$$package/include -o /dev/null -c \
	        || exit 1; \
	done

# Python itself is not instrumented, so its allocations would show as leaks. It keeps its own
# allocator for small objects, since the tests' exhaustive solver makes millions of them.
sanitize: $(VENV)/.with-dev
	CC=gcc CFLAGS='-g $(SANITIZERS)' LDFLAGS='$(SANITIZERS)' \
	    $(BIN)/python setup.py --quiet build --build-base build/asan --build-lib build/asan/lib
	LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
	    ASAN_OPTIONS=detect_leaks=0 \
	    $(BIN)/pytest -n auto -o 'pythonpath=build/asan/lib .' tests/varmatch/comparison/matcher \
	    tests/varmatch/voting/test_haplotypes.py

bench: $(VENV)/.built
	$(BIN)/python -m tests.benchmarks.genome $(ARGS)

include tests/fuzz/fuzz.mk

clean:
	rm -rf $(VENV) build dist *.egg-info */_cext*.so demo-output

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# An editable install compiles the C in place.
$(VENV)/.built: pyproject.toml setup.py $(C_FILES) | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

# So does one with an extra, and `dev` includes `test`.
$(VENV)/.with-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@ $(VENV)/.with-test $(VENV)/.built
