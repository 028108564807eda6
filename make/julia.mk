JULIA_PACKAGE := $(CURDIR)/bindings/julia
FATOU := $(VENV)/bin/fatou --config $(JULIA_PACKAGE)/fatou.toml
# The depot keeps compiled code out of the user's home. Compiling takes most of the time, hence -O0.
JULIA := JULIA_DEPOT_PATH=$(BUILD)/julia-depot: JULIA_LOAD_PATH=$(JULIA_PACKAGE):@stdlib \
	TSKETCH_LIBRARY=$(LIBRARY) julia --startup-file=no -O0

LINTS += lint-julia
TESTS += test-julia

.PHONY: lint-julia test-julia conformance-julia
lint-julia:
	@$(PIP_NEED) fatou==0.24.0
	$(FATOU) format --check $(JULIA_PACKAGE)
	$(FATOU) lint $(JULIA_PACKAGE)

ifeq ($(shell command -v julia),)
test-julia:
	@echo "tsketch: julia is not on the PATH, so the Julia tests are skipped"
else
LANGUAGES += julia

test-julia: library
	blocks=$$($(BLOCKS) julia jl $(BUILD)/julia-blocks); \
		$(JULIA) --depwarn=error --threads=2 $(JULIA_PACKAGE)/test/counted.jl $$blocks
endif

conformance-julia: library
	@mkdir -p $(BUILD)/conformance
	$(JULIA) $(JULIA_PACKAGE)/test/conformance.jl tests/conformance/cases.tsv $(BUILD)/conformance $(OTHERS)
