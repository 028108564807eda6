LINTS += lint-fuzz

FUZZ := $(BUILD)/fuzz
FUZZ_TARGETS ?= $(basename $(notdir $(wildcard fuzz/fuzz_targets/*.rs)))
FUZZ_SECONDS ?= 120
# Lets stable Rust build with the address sanitizer.
CARGO_FUZZ := RUSTC_BOOTSTRAP=1 PATH="$(FUZZ)/bin:$$PATH" $(CARGO) fuzz
FUZZ_BUILD := --target-dir $(FUZZ)/target --codegen-units 16
FUZZ_LIMITS = -max_total_time=$(FUZZ_SECONDS) -timeout=60 -max_len=16384 -print_final_stats=1

.PHONY: lint-fuzz fuzz fuzz-tool
# It shares a folder with lint-rust, which has checked most of its dependencies.
lint-fuzz: export CARGO_TARGET_DIR := $(BUILD)/lint
# Nothing is linked, so any file spares the compilation of libFuzzer.
lint-fuzz: export CUSTOM_LIBFUZZER_PATH := $(CURDIR)/fuzz/build.rs
lint-fuzz: toolchain
	rustfmt --check --edition 2024 fuzz/build.rs fuzz/src/lib.rs fuzz/fuzz_targets/*.rs
	$(CARGO) clippy --locked --manifest-path fuzz/Cargo.toml -- -D warnings
	$(CC) -fsyntax-only -Wall -Wextra -Werror -Iinclude fuzz/src/c_abi.c

fuzz-tool: toolchain
	@test -x $(FUZZ)/bin/cargo-fuzz || { echo "tsketch: installing cargo-fuzz into $(FUZZ)" >&2; \
		$(CARGO) install --quiet --locked --debug --root $(FUZZ) cargo-fuzz@0.13.2; }

# The corpus of each target grows from run to run, and an input that fails is left beside it.
fuzz: fuzz-tool
	@for target in $(FUZZ_TARGETS); do \
		corpus=$(FUZZ)/corpus/$$target; mkdir -p $$corpus; \
		seeds=fuzz/seeds/$$target; [[ $$target != archive_bytes ]] || seeds=$$(echo tests/fixtures/format-?); \
		[[ $$target != compact_bytes ]] || seeds=tests/fixtures/compact-1; \
		for folder in $$seeds; do if [[ -d $$folder ]]; then cp $$folder/* $$corpus; fi; done; \
		[[ $$target != cli_files ]] || python3 -m zipfile -e tests/fixtures/input-files.zip $$corpus; \
		$(CARGO_FUZZ) run $(FUZZ_BUILD) $$target $$corpus -- $(FUZZ_LIMITS) -artifact_prefix=$(FUZZ)/$$target-; \
	done
	@echo "fuzz: $(words $(FUZZ_TARGETS)) targets passed, 0 failed"
