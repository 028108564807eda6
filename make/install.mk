TESTS += test-install

PREFIX ?= /usr/local
# Relative to PREFIX.
LIBDIR ?= lib

.PHONY: install test-install
# Under sudo there is often no cargo, and what `make` has built is installed as it is.
install: $(if $(shell command -v $(CARGO) >/dev/null || [ ! -x '$(CLI)' ] && echo build),all)
	@command -v cmake >/dev/null || $(NEED) cmake
	@DESTDIR='$(DESTDIR)' cmake/install.sh '$(RELEASE)' '$(PREFIX)' '$(LIBDIR)'

test-install: all $(C_SUITE) $(C_BUILD)/mock_blas.o
	@$(NEED) cmake
	MAKE='$(MAKE)' tests/install/run.sh $(BUILD)/install $(RELEASE) $(C_SUITE) $(C_BUILD)/mock_blas.o
