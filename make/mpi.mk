TESTS += test-mpi

MPI_BUILD := $(BUILD)/mpi
# Open MPI on this machine alone: shared memory between ranks, loopback for their start, and no ssh. The time
# limit only turns a hang into a failure.
MPIRUN := mpirun.openmpi --allow-run-as-root --oversubscribe --bind-to none --timeout 300 \
	--mca plm isolated --mca oob_tcp_if_include lo --mca pml ob1 --mca btl self,vader --mca osc ^ucx \
	--mca btl_vader_single_copy_mechanism none --mca mpi_yield_when_idle 1
# As system headers, so that warnings are about our code.
MPI_INCLUDES = $$(mpicc.openmpi --showme:incdirs | sed -E 's/(^| )/ -isystem /g')

.PHONY: mpi-tools test-mpi
mpi-tools:
	@$(NEED) openmpi-bin libopenmpi-dev
	@mkdir -p $(MPI_BUILD)

$(MPI_BUILD)/test_%: tests/mpi/test_%.c $(C_HEADERS) $(C_HARNESS) | library mpi-tools
	mpicc.openmpi $(C_TEST_FLAGS) $< $(C_HARNESS) $(C_LIBS) -o $@

$(MPI_BUILD)/example: examples/mpi.c $(C_HEADERS) | library mpi-tools
	$(CXX) $(CXX_TEST_FLAGS) $(MPI_INCLUDES) -fsyntax-only -x c++ include/tsketch_mpi.h
	mpicc.openmpi -std=c99 $(C_STRICT) -O2 -Iinclude $< $(C_LIBS) -o $@

test-mpi: $(addprefix $(MPI_BUILD)/,example test_counts test_ranks)
	@$(MPIRUN) -n 3 $(MPI_BUILD)/example
	@$(MPIRUN) -n 1 $(MPI_BUILD)/test_counts
	@for ranks in 1 2 4; do $(MPIRUN) -n $$ranks $(MPI_BUILD)/test_ranks; done
