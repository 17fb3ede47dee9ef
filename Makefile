# `make` alone lists the targets. Paths stay relative, so the checkout may lie under any name.

PYTHON ?= python3
BIN    := .venv/bin
IGS    := $(BIN)/igs
READY  := .venv/.ready
PIP    := $(BIN)/python -m pip --quiet --disable-pip-version-check install --no-deps --no-compile

# Nothing is compiled at installation, so without this every simulation would compile NumPy anew.
unexport PYTHONDONTWRITEBYTECODE

VERILOG := rtl/*.v rtl/*/*.v
VERIBLE := $(BIN)/verible-verilog-format --inplace --column_limit=100 --try_wrap_long_lines

# $(call option,--nr,NR) is `--nr "$NR"` if NR is set. The shell reads the value, so it stays text.
option = $(if $($(2)),$(1)="$$$(2)")
need   = command -v $(1) > /dev/null || { echo "$(1) is missing; on Debian: apt install $(2)" >&2; exit 2; }

.PHONY: help sim test test-slow regress lint format report synth ber formal mutate signoff benchmark wheel sionna drawings clean

help:
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 12
	@echo
	@echo 'make sim takes UNIT=detector|faults|client|array|pu|iscu|gsmu|scu|derate|dsu|lcu'
	@echo '  PRESET=paper|wide|direct NR= NT= SET=LLR_BITS=8,... SEED=3,4 TEST=part_of_a_name RTL=folder'
	@echo '  SIM=verilator|icarus|ghdl|questa|xcelium|vcs WAVES=1 VERBOSE=1'
	@echo '  and for your own design TOP=module SOURCES="a.sv b.v" TESTS=file.py TOLERANCE=percent'
	@echo 'ARGS="..." goes to the command behind any target; try ARGS=--help.'

sim: $(READY) ## stream vectors through the detector, check each LLR, print latency and throughput
	@$(IGS) sim $(call option,--unit,UNIT) $(call option,--preset,PRESET) $(call option,--nr,NR) \
		$(call option,--nt,NT) $(call option,--set,SET) $(call option,--seed,SEED) \
		$(call option,--sim,SIM) $(call option,--test,TEST) $(call option,--rtl,RTL) \
		$(call option,--top,TOP) $(call option,--sources,SOURCES) $(call option,--tests,TESTS) \
		$(call option,--tolerance,TOLERANCE) \
		$(if $(filter-out 0,$(WAVES)),--waves) $(if $(filter-out 0,$(VERBOSE)),--verbose) $(ARGS)

test:      ## all quick tests, on all cores
test-slow: ## the other tests: the benches on Icarus, broken designs, all that needs Yosys
test: MARKED = not slow
test-slow: MARKED = slow
test test-slow: $(READY)
	@$(call need,perl,perl)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses=auto --dist=worksteal \
		-m "$(MARKED)" --junitxml=build/reports/$(subst test,junit,$@).xml $(ARGS)

lint: $(READY) ## layout, style and types of the Python; layout and Verilator -Wall of the Verilog
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(VERIBLE) --verify $(VERILOG)
	$(IGS) lint $(ARGS)

format: $(READY) ## lay out the Python and the Verilog as lint wants them
	$(BIN)/ruff format
	$(VERIBLE) $(VERILOG)

ber: $(READY) ## regenerate the error-rate studies
	@$(IGS) studies $(ARGS)

regress:   ## the detector bench over the parameter matrix
report:    ## latency and throughput, into build/reports
synth:     ## resources and logic delay by Yosys, into build/reports
formal:    ## the proofs
mutate:    ## count the mutants of the Verilog that the benches catch, or that are proved equivalent
signoff:   ## all verification evidence, into build/reports
benchmark: ## vectors a second of cocotb, the compiled harness and the bit-true model
regress mutate signoff: SEEDED = $(call option,--seed,SEED)
regress report synth formal mutate signoff benchmark: $(READY)
	@$(IGS) $@ $(SEEDED) $(ARGS)

wheel: $(READY) ## build the wheel and try it in a clean environment, outside the checkout
	.ci/wheel $(BIN)/python

sionna: ## the Sionna tests, in an environment of their own under build/; a skip fails
	$(PYTHON) -m venv build/sionna
	build/sionna/bin/python -m pip --quiet install torch==2.13.0
	build/sionna/bin/python -m pip --quiet install --editable '.[sionna]' pytest pytest-timeout
	build/sionna/bin/pytest tests/users/test_sionna*.py --junitxml=build/reports/sionna.xml $(ARGS)
	@! grep -q '<skipped' build/reports/sionna.xml || { echo "a Sionna test was skipped" >&2; exit 1; }

drawings: ## render the manual's drawings from docs/drawings/*.dot
	@$(call need,dot,graphviz)
	for file in docs/drawings/*.dot; do dot -Tsvg "$$file" -o "$${file%.dot}.svg" || exit; done

clean: ## remove build/; .venv and the cache of simulator builds stay
	rm -rf build

$(READY): requirements.txt pyproject.toml
	@$(call need,$(PYTHON),python3)
	@$(call need,g++,g++)
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Python 3.11 or later is needed; name it with PYTHON=" >&2; exit 2; }
	@$(PYTHON) -c 'import ensurepip' 2> /dev/null || \
		{ echo "Python's venv module is missing; on Debian: apt install python3-venv" >&2; exit 2; }
	@echo "Installing requirements.txt into .venv"
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(PIP) --requirement requirements.txt
	@$(PIP) --no-build-isolation --editable .
	@touch $@
