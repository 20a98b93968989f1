# Every target makes the environment that it needs. Only Python 3.11 or later is taken for granted.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FUZZ_RUNS ?= 100000
FUZZ_SEED ?= 0

# The tests start many processes, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: help demo docs test lint fuzz bench gallery wheel-test clean

help:
	@echo "make demo        draw synthetic samples into output/demo"
	@echo "make test        run the tests; with FY3_TEST_DATA set, those on real files too"
	@echo "make docs        build the manual into site"
	@echo "make lint        run ruff and mypy"
	@echo "make fuzz        feed the readers damaged SP3, HDF4, HDF5, netCDF and BUFR files, and wrong expressions (FUZZ_RUNS, FUZZ_SEED)"
	@echo "make bench       run the benchmarks, on 18 GB of samples in output/bench"
	@echo "make gallery     remake the README's pictures"
	@echo "make wheel-test  install the wheel and the git URL outside the checkout, and use them, also on the lowest versions"
	@echo "make clean       remove the environment and the outputs"

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.with-%: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

demo: $(VENV)/.installed
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python examples/demo.py output/demo

test: $(VENV)/.with-test
	$(BIN)/python -m pytest --quiet --numprocesses auto --maxprocesses 4

docs: $(VENV)/.with-docs
	$(BIN)/mkdocs build --strict

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check --exclude "*.md" .
	$(BIN)/mypy

fuzz: $(VENV)/.with-bufr
	$(BIN)/python -m tests.fuzz_sp3 $(FUZZ_RUNS) $(FUZZ_SEED)
	$(BIN)/python -m tests.fuzz_expressions $$(($(FUZZ_RUNS) / 5)) $(FUZZ_SEED)
	$(BIN)/python -m tests.fuzz_containers $$(($(FUZZ_RUNS) / 20)) $(FUZZ_SEED)

bench: $(VENV)/.with-bench
	$(BIN)/python -m benchmarks output/bench

gallery: demo
	$(BIN)/satpy-fy3 image "$${FY3_TEST_DATA:?}/real/windrad_l2" --bbox -45 35 -15 58 -o output/demo/real
	chromium --headless --no-sandbox --hide-scrollbars --window-size=1150,1850 \
		--screenshot=output/demo/monitor.png "file://$(CURDIR)/output/demo/monitor/index.html"
	$(BIN)/python docs/gallery/shrink.py output/demo


wheel-test: $(VENV)/.with-lint
	sh .ci/wheel-test "$(abspath $(BIN))/python"

clean:
	rm -rf $(VENV) output site
