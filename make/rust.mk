LINTS += lint-rust
TESTS += test-rust

.PHONY: lint-rust test-rust header
# A folder of its own lets this run while the tests are being built.
lint-rust: export CARGO_TARGET_DIR := $(BUILD)/lint
lint-rust: toolchain
	$(CARGO) fmt --check
	@$(PIP_NEED)
	$(PYTHON) scripts/check_imports.py
	$(CARGO) clippy --locked --all-targets -- -D warnings
	RUSTDOCFLAGS="-D warnings" $(CARGO) doc --locked --no-deps --lib

test-rust: toolchain
	$(CARGO) test --locked

header: toolchain
	TSKETCH_WRITE_HEADER=1 $(CARGO) test --locked --test header
