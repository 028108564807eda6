PORT_TESTS := test-windows test-arm test-manylinux test-blas-builds lint-ports

.PHONY: test-ports port-yardsticks $(PORT_TESTS)
test-ports: port-yardsticks
	+@scripts/side-by-side.sh $(BUILD)/second-lane.log '$(MAKE) test-windows lint-ports test-python-package' \
		'$(MAKE) test-manylinux test-blas-builds test-arm'
	@echo "All checks of the ports passed."

# The default build, which the others must agree with.
port-yardsticks: $(addprefix $(C_BUILD)/,c-tests conformance-c blas-report)

test-windows: port-yardsticks
	rm -rf $(PORTS)/windows/dist
	$(QUICKLY) $(MAKE) wheel-windows dist-windows DIST=$(PORTS)/windows/dist
	$(QUICKLY) $(WITH)/wine $(WITH)/mingw tests/ports/windows.sh $(PORTS)/windows $(C_BUILD)

test-manylinux: port-yardsticks
	rm -rf $(PORTS)/linux/dist
	$(QUICKLY) $(MAKE) wheel dist-linux DIST=$(PORTS)/linux/dist
	@$(PIP_NEED) auditwheel
	tests/ports/manylinux.sh $(PORTS)/linux $(C_BUILD) $(PYTHON)

test-arm: port-yardsticks
	$(QUICKLY) $(WITH)/arm tests/ports/arm.sh $(PORTS)/arm $(C_BUILD)

test-blas-builds: port-yardsticks
	@$(NEED) libssl-dev
	$(QUICKLY_HERE) tests/ports/blas.sh $(PORTS)/blas $(C_BUILD)

lint-ports:
	$(QUICKLY) $(WITH)/mingw cargo clippy --release --locked --target-dir $(PORTS)/windows \
		--target aarch64-apple-darwin --target x86_64-pc-windows-msvc -- -D warnings
	@scripts/need-conda.sh $(BUILD)/tools/actionlint actionlint shellcheck
	PATH=$(BUILD)/tools/actionlint/bin actionlint .github/workflows/*.yml
