// Any number of ranks gives the result of the whole tensor, and a failure on one reaches all.

// Every message then travels in several pieces.
#define TSKETCH_MPI_CHUNK 1000
#include <tsketch_mpi.h>

#include "../c/dense.h"

enum { M = 40, N = 33, P = 5, MOST_BLOCKS = 18 };

static int rank, size;
static tsketch_mpi_error error;

typedef struct share {
    tsketch_mpi_block blocks[MOST_BLOCKS];
    int count;
} share;

// Deals out boxes in turn, from the last rank down. They are whole tubes if `depth` is P.
static share deal(tensor a, int depth) {
    share own = {.count = 0};
    int turn = 0;
    for (int i = 0; i < M; i += 15)
        for (int j = 0; j < N; j += 20)
            for (int t = 0; t < P; t += depth)
                if (size - 1 - turn++ % size == rank)
                    own.blocks[own.count++] = (tsketch_mpi_block){
                        part(a, AT(i, j, t), fmin(15, M - i), fmin(20, N - j), fmin(depth, P - t)),
                        {i, j, t}};
    return own;
}

static tsketch_status attempt(tsketch_dtype dtype, share own, tsketch_options options,
                              tsketch_factors **out) {
    return tsketch_mpi_approximate(M, N, P, dtype, own.blocks, own.count, &options, MPI_COMM_WORLD, out,
                                   &error);
}

static tensor together(tsketch_dtype dtype, share own, tsketch_options options) {
    tsketch_factors *factors;
    if (!CHECK(attempt(dtype, own, options, &factors) == TSKETCH_OK)) CONTAINS("", error.message);
    CHECK(error.rank == -1 && !*error.message);
    return consumed(factors);
}

static tensor by_passes_alone(tensor a, const char *words) {
    tsketch_passes *passes;
    tsketch_factors *factors;
    int32_t done;
    OK(tsketch_passes_new(M, N, P, a.dtype, OPTIONS(words), &passes));
    while (OK(tsketch_passes_info(passes, &done, NULL)) && !done &&
           OK(tsketch_passes_add(passes, &a, NULL, NULL)))
        OK(tsketch_passes_advance(passes, NULL));
    OK(tsketch_passes_finish(passes, NULL, &factors));
    tsketch_passes_free(passes);
    return consumed(factors);
}

static bool same_on_all_ranks(tensor a) {
    const int bytes = M * N * P * tsketch_dtype_size(a.dtype);
    void *first = memcpy(scratch(bytes), a.data, bytes);
    MPI_Bcast(first, bytes, MPI_BYTE, 0, MPI_COMM_WORLD);
    return memcmp(first, a.data, bytes) == 0;
}

TEST(one_pass_over_any_boxes_gives_the_result_of_the_whole_tensor) {
    const char *const cases[] = {"rank=5 method=two-sided pilot=none",
                                 "rank=5 method=two-sided transform=dft operator=srht"};
    for (tsketch_dtype dtype = TSKETCH_FLOAT64; dtype <= TSKETCH_COMPLEX64; dtype++)
        for (int k = 0; k < COUNT(cases); k++) {
            describe("dtype %d, %s", dtype, cases[k]);
            const tensor a = low_rank(dtype, M, N, P, 0.05);
            tsketch_options options = parse_options(cases[k]);
            if (k == 1) options.pilot_matrix = frontal(a, 0);
            tsketch_factors *whole;
            OK(tsketch_approximate(&a, &options, &whole));
            const tensor found = together(dtype, deal(a, 2), options);
            BELOW(distance(found, consumed(whole)), 10 * rounding(dtype));
            CHECK(same_on_all_ranks(found));
        }
}

TEST(passes_over_tubes_give_the_result_of_the_whole_tensor) {
    const char *const cases[] = {"rank=5", "rank=5 transform=u", "tol=0.04 transform=dft",
                                 "rank=5 power_iters=2"};
    for (tsketch_dtype dtype = TSKETCH_FLOAT64; dtype <= TSKETCH_COMPLEX128; dtype++)
        for (int k = 0; k < COUNT(cases); k++) {
            describe("dtype %d, %s", dtype, cases[k]);
            const tensor a = low_rank(dtype, M, N, P, 0.05),
                         found = together(dtype, deal(a, P), parse_options(cases[k]));
            BELOW(distance(found, by_passes_alone(a, cases[k])), 10 * rounding(dtype));
            CHECK(same_on_all_ranks(found));
        }
}

TEST(passes_come_within_1_db_of_the_t_svd_when_only_one_rank_has_data) {
    const tensor a = noise(TSKETCH_FLOAT64, M, N, P, 1);
    const share own = {{{a, {0, 0, 0}}}, rank == size - 1};
    const double best = distance(consumed(approximated(a, "rank=8 method=t-svd")), a);
    BELOW(20 * log10(distance(together(a.dtype, own, parse_options("rank=8")), a) / best), 1);
}

TEST(open_sketches_of_different_lengths_are_finalized_and_go_on) {
    const tensor a = low_rank(TSKETCH_FLOAT64, M, N, P, 0.05);
    tsketch_sketch *sketch;
    OK(tsketch_sketch_new(M, N, TSKETCH_UNSET, a.dtype, OPTIONS("rank=5"), &sketch));
    for (int t = 0; t < P; t++) {
        describe("frame %d", t);
        tsketch_factors *factors;
        if ((t + 1) % size == rank) OK(tsketch_sketch_add(sketch, TENSOR(frontal(a, t)), AT(0, 0, t), NULL));
        if (t == 1) OK(tsketch_mpi_sketch_merge(sketch, MPI_COMM_WORLD, NULL));
        if (t < 3) continue;
        OK(tsketch_mpi_sketch_finalize(sketch, NULL, MPI_COMM_WORLD, &factors, NULL));
        const tensor so_far = part(a, AT(0, 0, 0), M, N, t + 1);
        BELOW(
            distance(consumed(factors), consumed(approximated(so_far, "rank=5 method=two-sided pilot=none"))),
            1e-10);
    }
    tsketch_sketch_free(sketch);
}

// Frames x rows x columns x colours. As m x n x p, the tensor has T * C slices.
enum { T = 3, C = 2 };
static const tsketch_axes VIDEO = {4, {T, M, N, C}, {1, 2}};

// The rows from `top` on, of the frames from `first` on.
static tsketch_mpi_nd_block video_block(tensor a, int first, int frames, int top, int rows) {
    return (tsketch_mpi_nd_block){.tensor = {part(a, AT(top, 0, first * C), rows, N, 1).data,
                                             a.dtype,
                                             {4, {frames, rows, N, C}, {1, 2}},
                                             {C * a.strides[2], a.strides[0], a.strides[1], a.strides[2]}},
                                  .offset = {first, top, 0, 0}};
}

static tsketch_mpi_nd_block own_band(tensor a) { return video_block(a, 0, T, rank * M / size, M / size); }

static tensor video_of(tsketch_factors *factors) {
    const tensor out = zeros(TSKETCH_FLOAT64, M, N, T * C);
    const tsketch_mpi_nd_block all = video_block(out, 0, T, 0, M);
    OK(tsketch_factors_reconstruct(factors, NULL, NULL, TENSOR(tsketch_nd(&all.tensor))));
    tsketch_factors_free(factors);
    return out;
}

static tensor video_alone(tensor a, const char *words) {
    const tsketch_mpi_nd_block all = video_block(a, 0, T, 0, M);
    tsketch_factors *factors;
    OK(tsketch_approximate(TENSOR(tsketch_nd(&all.tensor)), OPTIONS(words), &factors));
    return video_of(factors);
}

static tsketch_status read_band(int64_t index, tsketch_mpi_nd_block *block, void *data) {
    *block = own_band(*(const tensor *)data);
    return index == 0 ? TSKETCH_OK : TSKETCH_MPI_END;
}

TEST(bands_of_a_tensor_of_order_4_give_the_result_of_the_whole) {
    tensor a = low_rank(TSKETCH_FLOAT64, M, N, T * C, 0.05);
    const tsketch_mpi_nd_block band = own_band(a);
    const char *one_pass = "rank=5 method=two-sided pilot=none transform=dft,dct";
    tsketch_factors *factors;
    OK(tsketch_mpi_approximate_nd(&VIDEO, a.dtype, &band, 1, OPTIONS(one_pass), MPI_COMM_WORLD, &factors,
                                  NULL));
    BELOW(distance(video_of(factors), video_alone(a, one_pass)), 1e-10);
    OK(tsketch_mpi_approximate_from_nd(&VIDEO, a.dtype, read_band, &a, OPTIONS("rank=3 transform=dft,u"),
                                       MPI_COMM_WORLD, &factors, NULL));
    BELOW(distance(video_of(factors), a),
          1.12 * distance(video_alone(a, "rank=3 transform=dft,u method=t-svd"), a));
}

TEST(sketches_that_are_open_along_the_first_axis_are_finalized) {
    const tensor a = low_rank(TSKETCH_FLOAT64, M, N, T * C, 0.05);
    tsketch_axes axes = VIDEO;
    tsketch_sketch *sketch;
    tsketch_factors *factors;
    axes.shape[0] = TSKETCH_UNSET;
    OK(tsketch_sketch_new_nd(&axes, a.dtype, OPTIONS("rank=5"), &sketch));
    for (int t = rank; t < T; t += size) {
        const tsketch_mpi_nd_block frame = video_block(a, t, 1, 0, M);
        OK(tsketch_sketch_add(sketch, TENSOR(tsketch_nd(&frame.tensor)), frame.offset, NULL));
    }
    OK(tsketch_mpi_sketch_finalize(sketch, NULL, MPI_COMM_WORLD, &factors, NULL));
    BELOW(distance(video_of(factors), video_alone(a, "rank=5 method=two-sided pilot=none")), 1e-10);
    tsketch_sketch_free(sketch);
}

TEST(gaps_that_a_value_or_the_mask_of_each_block_marks_are_left_out) {
    const tensor truth = low_rank(TSKETCH_FLOAT64, M, N, T * C, 0.01), a = converted(truth, truth.dtype);
    const tensor gaps = zeros(TSKETCH_BOOL, M, N, T * C), nans = zeros_like(a),
                 filled[] = {zeros_like(a), zeros_like(a)};
    int64_t expected = 0, count;
    // Only the last rank has gaps.
    EACH (a) {
        const bool gap = i >= M - 8 && (i + 3 * j + 5 * t) % 7 == 0;
        set(gaps, i, j, t, gap);
        set(nans, i, j, t, gap ? NAN : get(a, i, j, t));
        if (gap) set(a, i, j, t, 1e9), expected++;
    }
    tsketch_mpi_nd_block blocks[] = {own_band(nans), own_band(a)};
    tsketch_factors *factors;
    blocks[1].mask = own_band(gaps).tensor;
    for (int k = 0; k < 2; k++) {
        const tsketch_mpi_nd_block out = video_block(filled[k], 0, T, 0, M);
        OK(tsketch_mpi_approximate_nd(&VIDEO, a.dtype, blocks + k, 1, OPTIONS("rank=3 missing=nan"),
                                      MPI_COMM_WORLD, &factors, NULL));
        OK(tsketch_factors_missing(factors, NULL, &count, NULL));
        OK(tsketch_factors_reconstruct_filled(factors, NULL, NULL, TENSOR(tsketch_nd(&out.tensor))));
        tsketch_factors_free(factors);
        CHECK(count == expected);
        BELOW(distance(filled[k], truth), 0.03);
    }
    BELOW(distance(filled[0], filled[1]), 1e-10);
    CHECK(tsketch_mpi_approximate_nd(&VIDEO, a.dtype, blocks + 1, 1, OPTIONS("rank=3 method=two-sided"),
                                     MPI_COMM_WORLD, &factors, &error) == TSKETCH_ERROR_VALUE);
    CONTAINS(error.message, "cannot take gaps");
}

TEST(a_mask_of_the_whole_tensor_gives_the_result_of_one_process) {
    const tensor a = low_rank(TSKETCH_FLOAT64, M, N, P, 0.05), mask = zeros(TSKETCH_BOOL, M, N, P);
    EACH (a)
        if ((i + 3 * j + t) % 7 == 0) set(mask, i, j, t, 1), set(a, i, j, t, NAN);
    tsketch_options options = parse_options("tol=0.1");
    OK(tsketch_options_set_matrix(&options, "missing", &mask));
    const tensor found = together(a.dtype, deal(a, P), options),
                 alone = by_passes_alone(a, "tol=0.1 missing=nan");
    EACH (a)
        if (get(mask, i, j, t) && CHECK(isnan(creal(get(found, i, j, t)))))
            set(a, i, j, t, 0), set(found, i, j, t, 0), set(alone, i, j, t, 0);
    BELOW(distance(found, a), 0.1);
    BELOW(distance(found, alone), 1e-9);
}

TEST(each_half_of_a_split_communicator_gets_its_own_result) {
    MPI_Comm half;
    MPI_Comm_split(MPI_COMM_WORLD, rank % 2, -rank, &half);
    const tsketch_mpi_block block = {low_rank(TSKETCH_FLOAT64, M + rank % 2, N, P, 0), {0, 0, 0}};
    tsketch_factors *factors;
    OK(tsketch_mpi_approximate(M + rank % 2, N, P, TSKETCH_FLOAT64, &block, rank < 2, OPTIONS("rank=3"), half,
                               &factors, NULL));
    BELOW(distance(consumed(factors), block.tensor), 1e-10);
    MPI_Comm_free(&half);
}

#define ALL_FAIL(call, kind, culprit, part)                               \
    do {                                                                  \
        CHECK((call) == TSKETCH_ERROR_##kind && error.rank == (culprit)); \
        CONTAINS(error.message, part);                                    \
    } while (0)

static const char *const both_methods[] = {"rank=5", "rank=5 method=two-sided"};

TEST(a_bad_block_or_argument_on_one_rank_reaches_all) {
    for (int k = 0; k < COUNT(both_methods); k++)
        for (int culprit = 0; culprit < size; culprit++) {
            describe("%s, rank %d", both_methods[k], culprit);
            const tensor a = low_rank(TSKETCH_FLOAT64, M, N, P, 0.05);
            const tsketch_options options = parse_options(both_methods[k]);
            tsketch_options bad = options;
            share own = deal(a, P), negative = own;
            tsketch_factors *factors;
            if (rank == culprit) bad.threads = 0, negative.count = -1;
            ALL_FAIL(attempt(a.dtype, own, bad, &factors), VALUE, culprit, "threads is 0");
            ALL_FAIL(attempt(a.dtype, negative, options, &factors), VALUE, culprit, "count is negative");
            ALL_FAIL(attempt(a.dtype, own, options, rank == culprit ? NULL : &factors), VALUE, culprit,
                     "out is a null");
            if (rank >= culprit) set(own.blocks[0].tensor, 1, 1, 1, NAN);
            ALL_FAIL(attempt(a.dtype, own, options, &factors), VALUE, culprit, "is NaN");
            CHECK(factors == NULL);
        }
}

TEST(settings_that_differ_between_ranks_are_named) {
    const share own = deal(noise(TSKETCH_FLOAT64, M, N, P, 1), P);
    const bool odd = rank == size - 1;
    tsketch_factors *factors;
    for (int k = 0; k < COUNT(both_methods) && size > 1; k++) {
        tsketch_options options = parse_options(both_methods[k]);
        ALL_FAIL(attempt(odd ? TSKETCH_FLOAT32 : TSKETCH_FLOAT64, own, options, &factors), VALUE, size - 1,
                 "dtype");
        ALL_FAIL(attempt(TSKETCH_FLOAT64, own, parse_options(both_methods[k ^ odd]), &factors), VALUE,
                 size - 1, "method");
        options.seed = odd;
        ALL_FAIL(attempt(TSKETCH_FLOAT64, own, options, &factors), VALUE, size - 1, "seed is 0 in one and 1");
    }
    tsketch_sketch *sketch;
    OK(tsketch_sketch_new(M, N, P, TSKETCH_FLOAT64, OPTIONS(odd ? "rank=2" : "rank=3"), &sketch));
    if (size > 1)
        ALL_FAIL(tsketch_mpi_sketch_merge(sketch, MPI_COMM_WORLD, &error), VALUE, size - 1,
                 "rank is 3 in one");
    ALL_FAIL(tsketch_mpi_sketch_merge(odd ? NULL : sketch, MPI_COMM_WORLD, &error), VALUE, size - 1,
             "null pointer");
    tsketch_sketch_free(sketch);
}

TEST(axes_that_are_bad_or_differ_on_one_rank_are_refused_on_all) {
    const tensor a = noise(TSKETCH_FLOAT64, M, N, T * C, 1);
    const tsketch_mpi_nd_block band = own_band(a);
    const bool odd = rank == size - 1;
    tsketch_axes axes = VIDEO;
    tsketch_factors *factors;
    ALL_FAIL(tsketch_mpi_approximate_nd(odd ? NULL : &axes, a.dtype, &band, 1, OPTIONS("rank=2"),
                                        MPI_COMM_WORLD, &factors, &error),
             VALUE, size - 1, "null pointer");
    ALL_FAIL(tsketch_mpi_approximate_from_nd(&axes, a.dtype, NULL, NULL, OPTIONS("rank=2"), MPI_COMM_WORLD,
                                             &factors, &error),
             VALUE, 0, "reader is a null");
    if (size == 1) return;
    if (odd) axes.slice_axes[0] = 2, axes.slice_axes[1] = 1;
    for (int k = 0; k < COUNT(both_methods); k++)
        ALL_FAIL(tsketch_mpi_approximate_nd(&axes, a.dtype, &band, 1, OPTIONS(both_methods[k]),
                                            MPI_COMM_WORLD, &factors, &error),
                 VALUE, size - 1, "in one and");
    tsketch_sketch *sketch;
    axes = VIDEO;
    if (odd) axes.shape[0] = TSKETCH_UNSET;
    OK(tsketch_sketch_new_nd(&axes, a.dtype, OPTIONS("rank=2"), &sketch));
    OK(tsketch_sketch_add(sketch, TENSOR(tsketch_nd(&band.tensor)), band.offset, NULL));
    ALL_FAIL(tsketch_mpi_sketch_merge(sketch, MPI_COMM_WORLD, &error), VALUE, size - 1, "open");
    tsketch_sketch_free(sketch);
}

TEST(a_tube_that_no_rank_holds_is_an_error_on_all) {
    share own = deal(noise(TSKETCH_FLOAT64, M, N, P, 1), P);
    tsketch_factors *factors;
    own.count -= rank == size - 1;
    ALL_FAIL(attempt(TSKETCH_FLOAT64, own, parse_options("rank=5"), &factors), VALUE, 0, "exactly once");
}

typedef struct source {
    share own;
    int passes, failing_pass;
} source;

static tsketch_status read_block(int64_t index, tsketch_mpi_block *block, void *data) {
    source *from = data;
    from->passes += index == 0;
    if (from->passes == from->failing_pass) return TSKETCH_ERROR_IO;
    if (index == from->own.count) return TSKETCH_MPI_END;
    *block = from->own.blocks[index];
    return TSKETCH_OK;
}

static tsketch_status attempt_from(source *from, const char *words, tsketch_factors **out) {
    return tsketch_mpi_approximate_from(M, N, P, TSKETCH_FLOAT64, read_block, from, OPTIONS(words),
                                        MPI_COMM_WORLD, out, &error);
}

TEST(a_reader_is_asked_once_a_pass_and_its_failure_in_a_later_pass_reaches_all) {
    const tensor a = low_rank(TSKETCH_FLOAT64, M, N, P, 0);
    tsketch_factors *factors;
    for (int k = 0; k < COUNT(both_methods); k++) {
        source from = {deal(a, P), 0, -1};
        OK(attempt_from(&from, both_methods[k], &factors));
        CHECK(k == 0 ? from.passes >= 2 : from.passes == 1);
        BELOW(distance(consumed(factors), a), 1e-10);
    }
    source from = {deal(a, P), 0, rank == size - 1 ? 2 : -1};
    ALL_FAIL(attempt_from(&from, "rank=5", &factors), IO, size - 1, "the reader failed at block[0]");
}

TEST(the_failure_of_a_local_call_can_be_made_known) {
    tsketch_options options = parse_options("");
    OK(tsketch_mpi_check(TSKETCH_OK, MPI_COMM_WORLD, NULL));
    const tsketch_status status = tsketch_options_set(&options, rank == size - 1 ? "rnak" : "rank", "2");
    ALL_FAIL(tsketch_mpi_check(status, MPI_COMM_WORLD, &error), VALUE, size - 1, "rnak");
}

TEST(a_null_communicator_and_an_intercommunicator_are_refused) {
    ALL_FAIL(tsketch_mpi_check(TSKETCH_OK, MPI_COMM_NULL, &error), VALUE, -1, "MPI_COMM_NULL");
    if (size == 1) return;
    MPI_Comm group, between;
    MPI_Comm_split(MPI_COMM_WORLD, rank > 0, rank, &group);
    MPI_Intercomm_create(group, 0, MPI_COMM_WORLD, rank == 0, 0, &between);
    ALL_FAIL(tsketch_mpi_check(TSKETCH_OK, between, &error), VALUE, -1, "intercommunicator");
    MPI_Comm_free(&between);
    MPI_Comm_free(&group);
}

static bool refused_before_init;

TEST(a_call_before_mpi_init_is_refused) { CHECK(refused_before_init); }

int main(int argc, char **argv) {
    tsketch_factors *factors;
    refused_before_init = tsketch_mpi_approximate(1, 1, 1, TSKETCH_FLOAT64, NULL, 0, NULL, MPI_COMM_WORLD,
                                                  &factors, &error) == TSKETCH_ERROR_VALUE &&
                          strstr(error.message, "MPI_Init");
    int provided;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    const tally own = run_tests(argc > 1 ? argv[1] : NULL);
    tally all;
    MPI_Allreduce(&own.passed, &all.passed, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
    MPI_Allreduce(&own.failed, &all.failed, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
    MPI_Finalize();
    char title[32];
    snprintf(title, sizeof title, "mpirun -n %d", size);
    return rank == 0 ? summarize(title, all) : 0;
}
