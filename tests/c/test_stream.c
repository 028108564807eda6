// Sketches and passes, against the call on the whole tensor.

#include "dense.h"

enum { M = 21, N = 18, P = 4 };

static tensor data(void) { return low_rank(TSKETCH_FLOAT64, M, N, P, 0.05); }

static tensor whole_result(tensor a) {
    return consumed(approximated(a, "rank=4 method=two-sided pilot=none"));
}

static tsketch_sketch *new_sketch(int64_t p, const char *words) {
    tsketch_sketch *sketch;
    OK(tsketch_sketch_new(M, N, p, TSKETCH_FLOAT64, OPTIONS(words), &sketch));
    return sketch;
}

static void add(tsketch_sketch *sketch, tensor a, const int64_t *offset, int64_t m, int64_t n, int64_t p) {
    OK(tsketch_sketch_add(sketch, TENSOR(part(a, offset, m, n, p)), offset, NULL));
}

static tensor result_of(const tsketch_sketch *sketch) {
    tsketch_factors *factors;
    OK(tsketch_sketch_finalize(sketch, NULL, &factors));
    return consumed(factors);
}

TEST(merged_and_scaled_blocks_give_the_result_of_the_whole_tensor) {
    const tensor a = data();
    tsketch_sketch *first = new_sketch(P, "rank=4"), *second = new_sketch(P, "rank=4");
    add(first, a, AT(10, 5, 0), 11, 13, P);
    add(first, a, AT(10, 5, 0), 11, 13, P);
    OK(tsketch_sketch_scale(first, 0.5));
    add(second, a, AT(10, 0, 0), 11, 5, P);
    add(second, a, AT(0, 0, 0), 10, N, P);
    OK(tsketch_sketch_merge(first, second));
    BELOW(distance(result_of(first), whole_result(a)), 1e-10);
    tsketch_sketch_free(first);
    tsketch_sketch_free(second);
}

TEST(an_open_sketch_grows_and_resumes_from_a_file_and_from_bytes) {
    const tensor a = data();
    tsketch_sketch *sketch = new_sketch(TSKETCH_UNSET, "rank=4");
    add(sketch, a, AT(0, 0, 0), M, N, 2);
    OK(tsketch_sketch_save(sketch, scratch_file()));
    tsketch_sketch_free(sketch);
    OK(tsketch_sketch_load(scratch_file(), &sketch));
    add(sketch, a, AT(0, 0, 3), M, N, 1);

    tsketch_bytes *bytes;
    const void *archive = NULL;
    size_t size = 0;
    OK(tsketch_sketch_to_bytes(sketch, &bytes));
    tsketch_sketch_free(sketch);
    OK(tsketch_bytes_view(bytes, &archive, &size));
    OK(tsketch_sketch_from_bytes(archive, size, &sketch));
    tsketch_bytes_free(bytes);
    add(sketch, a, AT(0, 0, 2), M, N, 1);

    int64_t shape[3], rank;
    int32_t open;
    tsketch_dtype dtype;
    OK(tsketch_sketch_info(sketch, shape, &open, &rank, &dtype));
    CHECK(shape[0] == M && shape[1] == N && shape[2] == P && open && rank == 4 && dtype == TSKETCH_FLOAT64);
    BELOW(distance(result_of(sketch), whole_result(a)), 1e-10);
    tsketch_sketch_free(sketch);
}

TEST(summing_the_states_of_sketches_merges_them) {
    const tensor a = data();
    tsketch_sketch *sketches[2];
    void *states[2];
    int64_t count = 0;
    for (int k = 0; k < 2; k++) {
        tsketch_dtype dtype;
        add(sketches[k] = new_sketch(P, "rank=4"), a, AT(0, 9 * k, 0), M, 9, P);
        OK(tsketch_sketch_state(sketches[k], &states[k], &count, &dtype));
        CHECK(dtype == TSKETCH_FLOAT64);
    }
    for (int64_t i = 0; i < count; i++) ((double *)states[0])[i] += ((double *)states[1])[i];
    BELOW(distance(result_of(sketches[0]), whole_result(a)), 1e-10);
    for (int k = 0; k < 2; k++) tsketch_sketch_free(sketches[k]);
}

TEST(a_refused_block_or_merge_leaves_the_sketch_as_it_was) {
    const tensor a = data(), spoilt = data();
    tsketch_sketch *sketch = new_sketch(P, "rank=4"), *other = new_sketch(P, "rank=4 seed=1");
    add(sketch, a, AT(0, 0, 0), M, N, P);
    const tensor before = result_of(sketch);
    set(spoilt, 20, 17, 3, NAN);
    REFUSED(tsketch_sketch_add(sketch, &spoilt, NULL, NULL), VALUE, "a[20, 17, 3] is NaN");
    REFUSED(tsketch_sketch_add(sketch, &a, AT(1, 0, 0), NULL), VALUE, "offset[1, 0, 0]");
    REFUSED(tsketch_sketch_add(sketch, &a, AT(0, -1, 0), NULL), VALUE, "offset[0, -1, 0]");
    REFUSED(tsketch_sketch_add(sketch, &a, AT(INT64_MAX, 0, 0), NULL), VALUE, "does not fit");
    REFUSED(tsketch_sketch_add(sketch, TENSOR(converted(a, TSKETCH_COMPLEX64)), NULL, NULL), TYPE, "complex");
    REFUSED(tsketch_sketch_scale(sketch, INFINITY), VALUE, "finite");
    REFUSED(tsketch_sketch_merge(sketch, other), VALUE, "seed");
    CHECK(distance(result_of(sketch), before) == 0);

    const char *signature = "";
    OK(tsketch_sketch_signature(sketch, &signature));
    const char *ours = strcpy(scratch(strlen(signature) + 1), signature);
    OK(tsketch_check_signatures(ours, signature));
    OK(tsketch_sketch_signature(other, &signature));
    REFUSED(tsketch_check_signatures(ours, signature), VALUE, "seed is 0 in one and 1 in the other");
    tsketch_sketch_free(sketch);
    tsketch_sketch_free(other);
}

// Adds a block to a copy of the pass, as another process would, and sums the states.
static void add_elsewhere(tsketch_passes *passes, tensor block, const int64_t *offset) {
    tsketch_bytes *bytes;
    tsketch_passes *copy;
    const void *message = NULL;
    size_t size = 0;
    OK(tsketch_passes_to_bytes(passes, &bytes));
    OK(tsketch_bytes_view(bytes, &message, &size));
    OK(tsketch_passes_from_bytes(message, size, &copy));
    OK(tsketch_passes_add(copy, &block, offset, NULL));

    double *sum, *share;
    int64_t count = 0;
    OK(tsketch_passes_state(passes, &sum, &count));
    OK(tsketch_passes_state(copy, &share, &count));
    for (int64_t i = 0; i < count; i++) sum[i] += share[i];
    tsketch_passes_free(copy);
    tsketch_bytes_free(bytes);
}

TEST(passes_over_blocks_come_within_1_db_of_the_t_svd) {
    const tensor a = noise(TSKETCH_FLOAT64, M, N, P, 1);
    tsketch_passes *passes;
    tsketch_factors *factors;
    int32_t done = 0;
    int64_t completed = 0, made = 0;
    OK(tsketch_passes_new(M, N, P, a.dtype, OPTIONS("rank=4"), &passes));
    while (OK(tsketch_passes_info(passes, &done, &completed)) && !done) {
        OK(tsketch_passes_add(passes, TENSOR(part(a, AT(8, 0, 0), M - 8, N, P)), AT(8, 0, 0), NULL));
        add_elsewhere(passes, part(a, AT(0, 0, 0), 8, N, P), NULL);
        if (!OK(tsketch_passes_advance(passes, NULL))) break;
        made++;
    }
    CHECK(completed == made && made >= 2);
    OK(tsketch_passes_finish(passes, NULL, &factors));
    const double best = distance(consumed(approximated(a, "rank=4 method=t-svd")), a);
    BELOW(20 * log10(distance(consumed(factors), a) / best), 1);
    REFUSED(tsketch_passes_finish(passes, NULL, &factors), VALUE, "taken");
    tsketch_passes_free(passes);
}

TEST(passes_refuse_cut_tubes_missing_tubes_and_an_early_finish) {
    const tensor a = data();
    tsketch_passes *passes;
    tsketch_factors *factors;
    const char *signature = "";
    OK(tsketch_passes_new(M, N, P, a.dtype, OPTIONS("rank=4 seed=9"), &passes));
    OK(tsketch_passes_signature(passes, &signature));
    CONTAINS(signature, "seed=9");
    REFUSED(tsketch_passes_add(passes, TENSOR(frontal(a, 0)), NULL, NULL), VALUE, "whole tubes");
    REFUSED(tsketch_passes_advance(passes, NULL), VALUE, "exactly once");
    REFUSED(tsketch_passes_finish(passes, NULL, &factors), VALUE, "still open");
    tsketch_passes_free(passes);
}
