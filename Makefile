# The front door: demo, test, bench, reproduce, fuzz, mex, install, wheel and dist. Each part has its rules in make/.

SHELL := bash
.SHELLFLAGS := -euo pipefail -c
.NOTPARALLEL:
.DEFAULT_GOAL := all

CARGO ?= cargo
BUILD := $(CURDIR)/build
RELEASE := $(or $(CARGO_TARGET_DIR),$(CURDIR)/target)/release
# The library as cargo names it, and as the loader looks for it.
ifeq ($(shell uname -s),Darwin)
LIBRARY := $(RELEASE)/libtsketch.dylib
SONAME := libtsketch.0.dylib
else
LIBRARY := $(RELEASE)/libtsketch.so
SONAME := libtsketch.so.0
SYSTEM_PACKAGES := build-essential gfortran pkg-config libopenblas-dev
endif
CLI := $(RELEASE)/tsketch
VENV := $(BUILD)/venv
PYTHON := $(VENV)/bin/python
NEED := $(CURDIR)/scripts/need.sh
PIP_NEED := $(CURDIR)/scripts/need-python.sh $(VENV)
BLOCKS := $(CURDIR)/scripts/doc-blocks.sh
# Optimising every build that the tests need would take most of an hour. Most of those for this machine share
# their dependencies.
QUICKLY := CARGO_PROFILE_RELEASE_OPT_LEVEL=0 CARGO_PROFILE_RELEASE_DEBUG_ASSERTIONS=true \
	CARGO_PROFILE_RELEASE_OVERFLOW_CHECKS=true RUSTFLAGS=-Dwarnings
QUICKLY_HERE := $(QUICKLY) CARGO_BUILD_BUILD_DIR=$(BUILD)/quick

# Each part adds its targets to these.
LINTS :=
TESTS :=
# The languages that have a conformance-LANGUAGE target.
LANGUAGES :=

include $(sort $(wildcard make/*.mk))

.PHONY: all toolchain library cli test lint clean conformance
all: library cli

toolchain:
	@command -v $(CARGO) >/dev/null || { echo "tsketch needs Rust: see https://rustup.rs" >&2; exit 1; }
	@$(if $(SYSTEM_PACKAGES),$(NEED) $(SYSTEM_PACKAGES))

library: toolchain
	$(CARGO) build --release --locked --lib
	@ln -sf $(notdir $(LIBRARY)) $(RELEASE)/$(SONAME)

cli: toolchain
	$(CARGO) build --release --locked --bin tsketch

lint: $(LINTS)

# Most checks keep one core busy, so they run in two lanes of about equal length. Cargo locks what they share.
# The second has no terminal, so what it needs from Debian is installed first.
SECOND_LANE := lint-rust lint-fuzz lint-header lint-c lint-julia test-rust-units \
	lint-python lint-bench lint-reproduce test-numerics test-python test-reproduce test-julia test-c-examples

test: toolchain
	@$(PIP_NEED)
	@$(NEED) lomiri-wallpapers-20.04
	+@scripts/side-by-side.sh $(BUILD)/second-lane.log \
		'$(MAKE) library $(filter-out $(SECOND_LANE),$(LINTS) $(TESTS))' '$(MAKE) $(SECOND_LANE)'
	$(MAKE) conformance
	@echo "All checks passed."
	@$(if $(TSKETCH_DATA),,echo "Skipped: the tests on real files. TSKETCH_DATA names their folder; see docs/testing.md.")
	@$(if $(filter julia,$(LANGUAGES)),,echo "Skipped: $(NO_JULIA)")
	@echo "Not part of this: Windows, Arm, MKL and the wheels. Run 'make test-ports', which needs micromamba."

# In the first round each language saves its results; in the second it opens those of all.
conformance:
	rm -rf $(BUILD)/conformance && mkdir -p $(BUILD)/conformance
	$(MAKE) $(LANGUAGES:%=conformance-%)
	$(MAKE) $(LANGUAGES:%=conformance-%) OTHERS="$(LANGUAGES)"

clean:
	rm -rf $(BUILD)
	$(CARGO) clean
