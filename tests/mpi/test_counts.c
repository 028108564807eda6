// Buffers of more than 2^31 elements, and failures of MPI itself. This program stands in for MPI_Reduce and
// MPI_Bcast, as the standard's profiling interface allows, so that the buffers need no real memory.

#include <sys/mman.h>
#include <tsketch_mpi.h>

#include "../c/check.h"

static const int64_t huge = (INT64_C(1) << 32) + 12345;
static const char *next;
static int code = MPI_SUCCESS;

// Each piece must start where the last one ended.
static int take(const void *buffer, int count, MPI_Datatype type) {
    int bytes;
    MPI_Type_size(type, &bytes);
    CHECK(buffer == next && count > 0);
    next += (int64_t)count * bytes;
    return code;
}

int MPI_Reduce(const void *send, void *receive, int count, MPI_Datatype type, MPI_Op op, int root,
               MPI_Comm comm) {
    CHECK(send == MPI_IN_PLACE && op == MPI_SUM && root == 0 && comm == MPI_COMM_SELF);
    return take(receive, count, type);
}

int MPI_Bcast(void *buffer, int count, MPI_Datatype type, int root, MPI_Comm comm) {
    return type == MPI_BYTE ? take(buffer, count, type) : PMPI_Bcast(buffer, count, type, root, comm);
}

static char *address_space(int64_t bytes) {
    char *start = mmap(NULL, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    CHECK(start != MAP_FAILED);
    next = start;
    return start;
}

TEST(a_state_of_more_than_2_to_the_32_numbers_is_summed_once_and_whole) {
    for (tsketch_dtype dtype = TSKETCH_FLOAT64; dtype <= TSKETCH_FLOAT32; dtype++) {
        const int64_t bytes = huge * tsketch_dtype_size(dtype);
        char *state = address_space(bytes);
        tsketch_mpi_call_ call;
        tsketch_mpi_begin_(&call, MPI_COMM_SELF);
        CHECK(tsketch_mpi_sum_(&call, state, huge, dtype) && next == state + bytes);
        munmap(state, bytes);
    }
}

TEST(a_message_of_more_than_2_to_the_32_bytes_is_sent_once_and_whole) {
    char *message = address_space(huge);
    size_t size = huge;
    tsketch_mpi_call_ call;
    tsketch_mpi_begin_(&call, MPI_COMM_SELF);
    tsketch_mpi_broadcast_(&call, message, &size);
    CHECK(call.status == TSKETCH_OK && next == message + huge);
    munmap(message, huge);
}

TEST(a_failure_of_mpi_ends_the_call_with_its_own_message) {
    char *state = address_space(huge), expected[MPI_MAX_ERROR_STRING];
    int length;
    tsketch_mpi_call_ call;
    tsketch_mpi_error error;
    MPI_Error_string(code = MPI_ERR_TRUNCATE, expected, &length);
    tsketch_mpi_begin_(&call, MPI_COMM_SELF);
    CHECK(!tsketch_mpi_sum_(&call, state, huge / 4, TSKETCH_FLOAT32) &&
          next == state + 4 * TSKETCH_MPI_CHUNK);
    CHECK(tsketch_mpi_end_(&call, &error) == TSKETCH_ERROR_IO);
    CONTAINS(error.message, expected);
    code = MPI_SUCCESS;
    munmap(state, huge);
}

int main(int argc, char **argv) {
    int provided;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    const tally counts = run_tests(NULL);
    MPI_Finalize();
    return summarize("MPI counts", counts);
}
