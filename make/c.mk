LINTS += lint-c
TESTS += test-c test-cpp test-abi test-c-examples
LANGUAGES += c cpp

C_BUILD := $(BUILD)/c
C_WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Werror
# What a strict user may compile our headers with.
C_STRICT := $(C_WARNINGS) -Wconversion -Wsign-conversion -Wcast-qual -Wundef
C_TEST_FLAGS := -std=c11 -D_DEFAULT_SOURCE -O1 -gdwarf-4 $(C_WARNINGS) -Iinclude
CXX_TEST_FLAGS := -std=c++17 $(C_STRICT) -Iinclude
# A RUNPATH gives way to LD_LIBRARY_PATH, so the same programs can test another build.
C_LIBS := -L$(RELEASE) -Wl,--enable-new-dtags,-rpath,$(RELEASE) -ltsketch -lm -pthread
C_HEADERS := $(wildcard include/*.h tests/c/*.h tests/conformance/*.h)
CXX_HEADERS := $(C_HEADERS) $(wildcard include/*.hpp include/tsketch/*.hpp tests/cpp/*.hpp)
C_FOLDERS := examples scripts/with $(addprefix tests/,abi blas c conformance cpp mpi)
C_FORMATTED := $(filter-out include/tsketch.h,$(CXX_HEADERS)) \
	$(wildcard $(C_FOLDERS:%=%/*.c) $(C_FOLDERS:%=%/*.cpp))
C_HARNESS := $(C_BUILD)/c/check.o $(C_BUILD)/c/dense.o
C_SUITE := $(patsubst tests/%.c,$(C_BUILD)/%.o,$(wildcard tests/c/*.c))
CXX_SUITE := $(patsubst tests/%.cpp,$(C_BUILD)/%.opp,$(wildcard tests/cpp/*.cpp))
CLANG_FORMAT := $(VENV)/bin/clang-format --style=file:tests/c/clang-format.yml
VALGRIND := valgrind --quiet --error-exitcode=1 --leak-check=full --errors-for-leak-kinds=definite,indirect \
	--show-leak-kinds=definite,indirect --fair-sched=try

.PHONY: clang-format lint-c format-c test-c test-cpp test-abi record-abi test-c-examples
.PHONY: conformance-c conformance-cpp
clang-format:
	@$(PIP_NEED) clang-format==18.1.8

lint-c: toolchain clang-format
	@$(CLANG_FORMAT) --dry-run --Werror $(C_FORMATTED)
	$(CC) -std=c99 $(C_STRICT) -fsyntax-only -x c include/tsketch.h
	$(CXX) -std=c++20 $(C_STRICT) -Wold-style-cast -fsyntax-only -x c++ include/tsketch.hpp

format-c: clang-format
	@$(CLANG_FORMAT) -i $(C_FORMATTED)

$(C_BUILD)/%.o: tests/%.c $(C_HEADERS) | toolchain
	@mkdir -p $(@D)
	$(CC) $(C_TEST_FLAGS) -c $< -o $@

$(C_BUILD)/%.opp: tests/%.cpp $(CXX_HEADERS) | toolchain
	@mkdir -p $(@D)
	$(CXX) $(CXX_TEST_FLAGS) -c $< -o $@

$(C_BUILD)/c-tests: $(C_SUITE) | library
	$(CC) $^ $(C_LIBS) -o $@

$(C_BUILD)/cpp-tests: $(CXX_SUITE) $(C_BUILD)/c/check.o $(C_BUILD)/c/main.o | library
	$(CXX) $^ $(C_LIBS) -o $@

$(C_BUILD)/conformance-c: $(C_BUILD)/conformance/runner.o $(C_HARNESS) | library
	$(CC) $^ $(C_LIBS) -o $@

$(C_BUILD)/conformance-cpp: $(C_BUILD)/conformance/runner.opp | library
	$(CXX) $^ $(C_LIBS) -o $@

$(C_BUILD)/mock_blas.o: tests/abi/mock-blas.sh | toolchain
	@mkdir -p $(@D)
	$< | $(CC) -c -x c - -o $@

$(C_BUILD)/c-tests-in-mock-host: $(C_SUITE) $(C_BUILD)/mock_blas.o | library
	$(CC) -rdynamic $^ $(C_LIBS) -o $@

$(C_BUILD)/reload: $(C_BUILD)/abi/reload.o
	$(CC) $< -ldl -pthread -o $@

test-c test-cpp: test-%: $(C_BUILD)/%-tests
	@$(NEED) valgrind
	$<
	$(VALGRIND) $<

test-abi: $(addprefix $(C_BUILD)/,c-tests cpp-tests c-tests-in-mock-host reload)
	tests/abi/run.sh $(LIBRARY) $(C_BUILD)

record-abi: library
	tests/abi/describe.sh $(LIBRARY) >tests/abi/recorded.txt

test-c-examples: library
	CC="$(CC) -std=c99 $(C_WARNINGS)" CXX="$(CXX) -std=c++17 $(C_WARNINGS)" LIBS="$(C_LIBS)" \
		tests/c/examples.sh $(C_BUILD)/examples

conformance-c conformance-cpp: %: $(C_BUILD)/%
	@mkdir -p $(BUILD)/conformance
	$< tests/conformance/cases.tsv $(BUILD)/conformance $(OTHERS)
