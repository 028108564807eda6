JULIA ?= julia
JULIA_PACKAGE := $(CURDIR)/bindings/julia
FATOU := $(VENV)/bin/fatou --config $(JULIA_PACKAGE)/fatou.toml
JULIA_DEPOT := $(BUILD)/julia-depot
# The depot keeps compiled code out of the user's home. Compiling takes most of the time, hence -O0.
RUN_JULIA := JULIA_DEPOT_PATH=$(JULIA_DEPOT): TSKETCH_LIBRARY=$(LIBRARY) $(JULIA) --startup-file=no -O0
PKG_TEST := using Pkg; Pkg.offline(); Pkg.activate(mktempdir()); Pkg.develop(path = "$(JULIA_PACKAGE)"); \
	Pkg.test("TSketch"; test_args = ARGS, julia_args = `-O0 --depwarn=error --threads=2`)

NO_JULIA := the Julia tests. Get Julia from https://julialang.org/install, or set JULIA to its path.

LINTS += lint-julia
TESTS += test-julia

.PHONY: lint-julia test-julia conformance-julia
lint-julia:
	@$(PIP_NEED) fatou==0.24.0
	$(FATOU) format --check $(JULIA_PACKAGE)
	$(FATOU) lint $(JULIA_PACKAGE)

ifeq ($(shell command -v $(JULIA)),)
test-julia:
	@echo "tsketch: skipping $(NO_JULIA)"
else
LANGUAGES += julia

test-julia: library $(JULIA_DEPOT)/registries/Empty/Registry.toml
	blocks=$$($(BLOCKS) julia jl $(BUILD)/julia-blocks); $(RUN_JULIA) -e '$(PKG_TEST)' $$blocks
endif

# Pkg downloads a registry if it finds none, even offline, and the package needs only the standard library.
$(JULIA_DEPOT)/registries/Empty/Registry.toml:
	@mkdir -p $(@D)
	@printf '%s\n' 'name = "Empty"' 'uuid = "7c1d5a0e-3b64-4f29-9a58-d20e6b41c8f3"' 'repo = ""' '[packages]' >$@

conformance-julia: library
	@mkdir -p $(BUILD)/conformance
	JULIA_LOAD_PATH=$(JULIA_PACKAGE):@stdlib $(RUN_JULIA) $(JULIA_PACKAGE)/test/conformance.jl \
		tests/conformance/cases.tsv $(BUILD)/conformance $(OTHERS)
