LINTS += lint-matlab
TESTS += test-matlab test-matlab-branch
LANGUAGES += octave

MATLAB_SOURCE := bindings/matlab
OCTAVE_PACKAGE := $(BUILD)/octave
OCTAVE_MEX := $(OCTAVE_PACKAGE)/+tsketch/+internal/tsketch_mex.mex
OCTAVE_PROBES := $(BUILD)/octave-tests
# With a history, Octave 7 ends on an error message if it finds no folder to keep it in.
OCTAVE := octave-cli --quiet --norc --no-history
OCTAVE_TEST := $(OCTAVE) --path "$(OCTAVE_PACKAGE)" --path "$(CURDIR)/$(MATLAB_SOURCE)/tests"
MEX_CXX = $(CXX) -std=c++17 -Wall -Wextra -Werror -Iinclude -DMX_HAS_INTERLEAVED_COMPLEX=1 \
	-isystem "$$(mkoctfile -p OCTINCLUDEDIR)"

.PHONY: octave-tools mex lint-matlab test-matlab test-matlab-branch conformance-octave
octave-tools:
	@$(NEED) octave octave-dev

mex: library octave-tools
	@$(MAKE) --silent $(OCTAVE_MEX)
	@echo "In Octave: addpath('$(OCTAVE_PACKAGE)')"

$(OCTAVE_MEX): $(LIBRARY) include/tsketch.h $(wildcard $(addprefix $(MATLAB_SOURCE)/, \
		build_tsketch.m src/* toolbox/+tsketch/*.m toolbox/+tsketch/+internal/*.m))
	$(OCTAVE) --path "$(CURDIR)/$(MATLAB_SOURCE)" --eval "build_tsketch('$(OCTAVE_PACKAGE)', '$(LIBRARY)');"

lint-matlab: octave-tools
	@$(PIP_NEED) miss_hit==0.9.44
	$(VENV)/bin/mh_style --brief --single $(MATLAB_SOURCE)
	$(VENV)/bin/mh_lint --brief --single $(MATLAB_SOURCE)
	$(MEX_CXX) -fsyntax-only -DTSKETCH_OCTAVE $(MATLAB_SOURCE)/src/*.cpp

# Without its per-thread cache, malloc counts freed memory as free, which the leak tests need.
test-matlab: mex
	mkdir -p $(OCTAVE_PROBES)
	mkoctfile --mex -Wall -Wextra -Werror $(MATLAB_SOURCE)/tests/heap_bytes.c -o $(OCTAVE_PROBES)/heap_bytes
	$(CC) -shared -fPIC -Wall -Wextra -Werror $(MATLAB_SOURCE)/tests/host_blas.c -o $(OCTAVE_PROBES)/host_blas.so
	$(BLOCKS) matlab m $(OCTAVE_PROBES)/examples >/dev/null
	GLIBC_TUNABLES=glibc.malloc.tcache_count=0 \
		$(OCTAVE_TEST) --path "$(OCTAVE_PROBES)" --eval "run_tests('$(OCTAVE_PROBES)/examples')"

# Links the branch for MATLAB with the build script's own flags. It must need nothing of the libstdc++ that
# MATLAB brings. Octave then stands in for MATLAB; its header lacks one of MATLAB's functions.
test-matlab-branch: library octave-tools
	mkdir -p $(OCTAVE_PROBES)
	$(CC) -c -fPIC -Wall -Wextra -Werror $(MATLAB_SOURCE)/tests/as_matlab.c -o $(OCTAVE_PROBES)/as_matlab.o
	$(MEX_CXX) -shared -fPIC -DmxArrayToUTF8String=mxArrayToString $(MATLAB_SOURCE)/src/*.cpp \
		$(OCTAVE_PROBES)/as_matlab.o $(LIBRARY) -Wl,-rpath,$(RELEASE) \
		$$(sed -n "s/^ *runtime = '\(.*\)';/\1/p" $(MATLAB_SOURCE)/build_tsketch.m) \
		-o $(OCTAVE_PROBES)/matlab_mex.mex
	objdump -p $(OCTAVE_PROBES)/matlab_mex.mex >$(OCTAVE_PROBES)/needs.txt
	! grep -E 'libstdc|GLIBCXX_|CXXABI_' $(OCTAVE_PROBES)/needs.txt
	$(OCTAVE) --path "$(CURDIR)/$(MATLAB_SOURCE)/tests" --path "$(OCTAVE_PROBES)" --eval as_matlab

conformance-octave: mex
	mkdir -p $(BUILD)/conformance
	$(OCTAVE_TEST) --eval "conformance tests/conformance/cases.tsv '$(BUILD)/conformance' $(OTHERS)"
