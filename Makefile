PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint bench test-bounds test-generic test-slow test-wheel

demo: $(VENV)/.base
	$(BIN)/mhsim validate --html report.html --json report.json

test: $(VENV)/.test
	$(BIN)/pytest -q -n 2 --dist worksteal

# The full-size statistical and search studies behind the figures in docs/.
test-slow: $(VENV)/.test
	$(BIN)/pytest -s -m slow

KERNEL_TESTS = tests/kernels tests/fourier tests/montecarlo tests/pde tests/products/test_payoffs.py tests/calibration/test_jacobian.py

test-bounds: $(VENV)/.test
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -n 2 --dist worksteal $(KERNEL_TESTS)

test-generic: $(VENV)/.test
	NUMBA_CPU_NAME=generic $(BIN)/pytest -q -n 2 --dist worksteal

test-wheel: $(VENV)/.lint
	bash scripts/try_wheel.sh $(BIN)/python

# mypy does not follow setup.cfg's package_dir, so it reads a built tree.
lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build
	$(BIN)/pip install -q --no-deps --target build/typed .
	cd build/typed && $(abspath $(BIN))/mypy --config-file ../../pyproject.toml mhsim

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks.run

$(VENV)/.base: setup.cfg
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.bench: $(VENV)/.%: $(VENV)/.base
	$(BIN)/pip install -q -e ".[$*]"
	touch $@
