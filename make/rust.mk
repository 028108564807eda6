LINTS += lint-rust lint-header
TESTS += test-rust test-rust-units

WRITE_HEADER := $(CARGO) run --quiet --locked --manifest-path scripts/header/Cargo.toml --target-dir $(BUILD)/lint

.PHONY: lint-rust lint-header test-rust test-rust-units header
# A folder of its own lets this run while the tests are being built.
lint-rust: export CARGO_TARGET_DIR := $(BUILD)/lint
lint-rust: toolchain
	$(CARGO) fmt --check
	@$(PIP_NEED)
	$(PYTHON) scripts/check_imports.py
	$(CARGO) clippy --locked --all-targets -- -D warnings
	RUSTDOCFLAGS="-D warnings" $(CARGO) doc --locked --no-deps --lib

# On the build that users get. test-ports runs some of them with overflow checks.
test-rust: all
	$(CARGO) test --release --locked --test '*'
	$(CARGO) test --release --locked --doc

# These inject faults, so they need a build of their own.
test-rust-units: toolchain
	$(QUICKLY_HERE) $(CARGO) test --release --locked --lib --no-default-features --target-dir $(BUILD)/quick

lint-header: toolchain
	rustfmt --check --edition 2024 scripts/header/src/main.rs
	RUSTC_WORKSPACE_WRAPPER=clippy-driver CLIPPY_ARGS=-Dwarnings $(WRITE_HEADER) | diff - include/tsketch.h || \
		{ echo "tsketch: if include/tsketch.h is stale, run 'make header'" >&2; exit 1; }

header: toolchain
	$(WRITE_HEADER) >$(BUILD)/tsketch.h && mv $(BUILD)/tsketch.h include
