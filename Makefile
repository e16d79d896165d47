# Each target sets up all that it needs in $(VENV). To choose the interpreter: make test PYTHON=python3.12
VENV ?= .venv
SUPPORTED := import sys; sys.exit(sys.version_info[:2] not in [(3, 11), (3, 12), (3, 13)])
ifndef PYTHON
PYTHON := $(shell for name in $(VENV)/bin/python python3 python3.12 python3.11 python3.13; do \
	$$name -c '$(SUPPORTED)' 2>/dev/null && echo $$name && break; done)
endif
BIN := $(VENV)/bin
# Named for the interpreter's version, so that choosing another one makes a new environment.
CREATED := $(VENV)/created-$(shell "$(PYTHON)" -c 'import platform; print(platform.python_version())' 2>/dev/null)

.PHONY: demo test lint bench

demo: $(VENV)/installed-all
	$(BIN)/contactreach plan draco --out out/draco

test: $(VENV)/installed-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/installed-test $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/installed-bench
	$(BIN)/python benchmarks/run.py

$(CREATED):
	@"$(PYTHON)" -c '$(SUPPORTED)' 2>/dev/null || \
		{ echo "Python 3.11, 3.12 or 3.13 is needed. Name one: make $(MAKECMDGOALS) PYTHON=/path/to/python3.12" >&2; exit 2; }
	@"$(PYTHON)" -c 'from ctypes import CDLL; CDLL("libGL.so.1"); CDLL("libX11.so.6"); CDLL("libgomp.so.1")' 2>/dev/null || \
		[ "$$(uname)" != Linux ] || { echo "DART and Open3D need the system's libGL, libX11 and libgomp." \
		"On Debian or Ubuntu: sudo apt-get install libgl1 libx11-6 libgomp1" >&2; exit 2; }
	@if [ -e "$(VENV)" ] && [ ! -e "$(VENV)/made-by-make" ]; then \
		echo "$(VENV) was not made by this Makefile and is left alone. Name another: make $(MAKECMDGOALS) VENV=.venv-make" >&2; \
		exit 2; fi
	@base=$$("$(PYTHON)" -c 'import os, sys; print(os.path.realpath(sys.executable))') && \
		rm -rf "$(VENV)" && mkdir -p "$(VENV)" && touch "$(VENV)/made-by-make" && "$$base" -m venv "$(VENV)"
	@touch $(VENV)/COLCON_IGNORE $@

$(VENV)/installed-%: $(CREATED) setup.py
	@echo "Installing contactreach_dart[$*] into $(VENV); the first time takes a few minutes."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@
