LINTS += lint-matlab
TESTS += test-matlab
LANGUAGES += octave

MATLAB_SOURCE := bindings/matlab
OCTAVE_PACKAGE := $(BUILD)/octave
OCTAVE_MEX := $(OCTAVE_PACKAGE)/+tsketch/+internal/tsketch_mex.mex
OCTAVE_PROBES := $(BUILD)/octave-tests
# With a history, Octave 7 ends on an error message if it finds no folder to keep it in.
OCTAVE := octave-cli --quiet --norc --no-history
OCTAVE_TEST := $(OCTAVE) --path "$(OCTAVE_PACKAGE)" --path "$(CURDIR)/$(MATLAB_SOURCE)/tests"
MEX_LINT = $(CXX) -std=c++17 -fsyntax-only -Wall -Wextra -Werror -Iinclude -DMX_HAS_INTERLEAVED_COMPLEX=1 \
	-isystem "$$(mkoctfile -p OCTINCLUDEDIR)"

.PHONY: octave-tools mex lint-matlab test-matlab conformance-octave
octave-tools:
	@$(NEED) octave octave-dev

mex: library octave-tools
	@$(MAKE) --silent $(OCTAVE_MEX)
	@echo "In Octave: addpath('$(OCTAVE_PACKAGE)')"

$(OCTAVE_MEX): $(LIBRARY) include/tsketch.h $(wildcard $(addprefix $(MATLAB_SOURCE)/, \
		build_tsketch.m src/* toolbox/+tsketch/*.m toolbox/+tsketch/+internal/*.m))
	$(OCTAVE) --path "$(CURDIR)/$(MATLAB_SOURCE)" --eval "build_tsketch('$(OCTAVE_PACKAGE)', '$(LIBRARY)');"

# The last line compiles the branch for MATLAB, against Octave's header, which lacks one of its functions.
lint-matlab: octave-tools
	@$(PIP_NEED) miss_hit==0.9.44
	$(VENV)/bin/mh_style --brief --single $(MATLAB_SOURCE)
	$(VENV)/bin/mh_lint --brief --single $(MATLAB_SOURCE)
	$(MEX_LINT) -DTSKETCH_OCTAVE $(MATLAB_SOURCE)/src/*.cpp
	$(MEX_LINT) -DmxArrayToUTF8String=mxArrayToString $(MATLAB_SOURCE)/src/host.cpp

# Without its per-thread cache, malloc counts freed memory as free, which the leak tests need.
test-matlab: mex
	mkdir -p $(OCTAVE_PROBES)
	mkoctfile --mex -Wall -Wextra -Werror $(MATLAB_SOURCE)/tests/heap_bytes.c -o $(OCTAVE_PROBES)/heap_bytes
	$(CC) -shared -fPIC -Wall -Wextra -Werror $(MATLAB_SOURCE)/tests/host_blas.c -o $(OCTAVE_PROBES)/host_blas.so
	$(BLOCKS) matlab m $(OCTAVE_PROBES)/examples >/dev/null
	GLIBC_TUNABLES=glibc.malloc.tcache_count=0 \
		$(OCTAVE_TEST) --path "$(OCTAVE_PROBES)" --eval "run_tests('$(OCTAVE_PROBES)/examples')"

conformance-octave: mex
	mkdir -p $(BUILD)/conformance
	$(OCTAVE_TEST) --eval "conformance tests/conformance/cases.tsv '$(BUILD)/conformance' $(OTHERS)"
