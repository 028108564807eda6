DIST ?= $(CURDIR)/dist
PORTS := $(BUILD)/ports
WITH := $(CURDIR)/scripts/with
LINUX_RELEASE := $(PORTS)/linux/x86_64-unknown-linux-gnu/release
WINDOWS_RELEASE := $(PORTS)/windows/x86_64-pc-windows-gnu/release
BUILD_WHEEL = $(PYTHON) -m build --wheel --outdir $(DIST) $(PYTHON_PACKAGE)

.PHONY: release-linux release-windows wheel wheel-windows dist dist-linux dist-windows
release-linux:
	$(WITH)/manylinux $(CARGO) build --release --locked --target-dir $(PORTS)/linux

# Visual C++ cannot rely on MinGW's form of import library, but both read this one.
release-windows:
	$(WITH)/mingw cargo build --release --locked --target-dir $(PORTS)/windows
	{ echo LIBRARY tsketch.dll EXPORTS; sed -n 's/^symbol //p' tests/abi/recorded.txt; } \
		>$(PORTS)/windows/tsketch.def
	$(WITH)/mingw bash -c '"$$(rustc --print sysroot)"/lib/rustlib/*/bin/rust-lld "$$@"' - -flavor link /machine:x64 \
		/def:$(PORTS)/windows/tsketch.def /out:$(WINDOWS_RELEASE)/tsketch.dll.lib

ifeq ($(shell uname -sm),Linux x86_64)
wheel: release-linux
	@$(PIP_NEED) build
	TSKETCH_PREBUILT=$(LINUX_RELEASE) $(BUILD_WHEEL)
else
wheel: all
	@$(PIP_NEED) build
	TSKETCH_PREBUILT=$(RELEASE) $(BUILD_WHEEL)
endif

wheel-windows: release-windows
	@$(PIP_NEED) build
	TSKETCH_PREBUILT=$(WINDOWS_RELEASE) $(BUILD_WHEEL)

dist: dist-linux dist-windows

dist-linux: release-linux
	scripts/pack.sh $(LINUX_RELEASE) $(DIST) linux-x86_64.tar.gz -DTSKETCH_STATIC=OFF

dist-windows: release-windows
	scripts/pack.sh $(WINDOWS_RELEASE) $(DIST) windows-x86_64.zip --toolchain $(CURDIR)/cmake/mingw.cmake
