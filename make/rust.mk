LINTS += lint-rust
TESTS += test-rust

.PHONY: lint-rust test-rust header
lint-rust: toolchain
	$(CARGO) fmt --check
	$(CARGO) clippy --locked --all-targets -- -D warnings
	RUSTDOCFLAGS="-D warnings" $(CARGO) doc --locked --no-deps --lib

test-rust: toolchain
	$(CARGO) test --locked

header: toolchain
	TSKETCH_WRITE_HEADER=1 $(CARGO) test --locked --test header
