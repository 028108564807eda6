TESTS += test-blas

# This file is read before c.mk, so it cannot name that one's variables in a prerequisite.
.PHONY: test-blas
test-blas: $(addprefix $(BUILD)/c/,c-tests c-tests-in-mock-host conformance-c blas-report)
	@$(NEED) cmake libblas3 liblapack3 libblis4-serial libopenblas0-pthread libblas64-3 liblapack64-3
	$(QUICKLY_HERE) tests/blas/run.sh $(BUILD)/blas $(C_BUILD)

$(BUILD)/c/blas-report: $(BUILD)/c/blas/report.o | library
	$(CC) $< $(C_LIBS) -o $@
