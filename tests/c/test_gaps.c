// Tensors with gaps through the C ABI.

#include "dense.h"

enum { M = 24, N = 20, P = 3 };

static tensor every_seventh(void) {
    const tensor mask = zeros(TSKETCH_BOOL, M, N, P);
    EACH (mask) set(mask, i, j, t, (i + 3 * j + 5 * t) % 7 == 0);
    return mask;
}

static tensor with_value_at(tensor a, tensor mask, double value) {
    const tensor out = converted(a, a.dtype);
    EACH (a)
        if (get(mask, i, j, t)) set(out, i, j, t, value);
    return out;
}

// Frees `factors`.
static void check_result(tsketch_factors *factors, tensor truth, tensor mask) {
    const tensor marked = reconstruction(factors), filled = zeros_like(truth), found = zeros_like(mask);
    int64_t count = -1, wrong = 0;
    OK(tsketch_factors_missing(factors, NULL, &count, &found));
    OK(tsketch_factors_reconstruct_filled(factors, NULL, NULL, &filled));
    CHECK(distance(found, mask) == 0 && count == llround(pow(norm(mask), 2)));
    EACH (mask)
        wrong += get(mask, i, j, t) ? !isnan(creal(get(marked, i, j, t)))
                                    : get(marked, i, j, t) != get(filled, i, j, t);
    CHECK(wrong == 0);
    const double observed = distance(with_value_at(filled, mask, 0), with_value_at(truth, mask, 0));
    BELOW(fabs(info_of(factors).rel_error / observed - 1), 1e-3);
    BELOW(distance(filled, truth), 0.1);
    tsketch_factors_free(factors);
}

TEST(nan_a_value_and_a_mask_mark_gaps_and_the_error_is_that_of_the_rest) {
    const tensor truth = low_rank(TSKETCH_FLOAT64, M, N, P, 0.05), mask = every_seventh();
    check_result(approximated(with_value_at(truth, mask, NAN), "rank=3 missing=nan"), truth, mask);
    check_result(approximated(with_value_at(truth, mask, -9999), "rank=3 missing=-9999"), truth, mask);
    tsketch_options options = parse_options("rank=3 transform=dft");
    tsketch_factors *factors;
    OK(tsketch_options_set_matrix(&options, "missing", &mask));
    OK(tsketch_approximate(TENSOR(with_value_at(truth, mask, INFINITY)), &options, &factors));
    check_result(factors, truth, mask);
}

TEST(passes_take_blocks_with_masks) {
    const tensor truth = low_rank(TSKETCH_FLOAT64, M, N, P, 0.05), mask = every_seventh();
    const tensor a = with_value_at(truth, mask, 1e9);
    tsketch_passes *passes;
    tsketch_factors *factors;
    OK(tsketch_passes_new(M, N, P, a.dtype, OPTIONS("rank=3 missing=nan"), &passes));
    REFUSED(tsketch_passes_add_masked(passes, &a, TENSOR(frontal(mask, 0)), NULL, NULL), VALUE,
            "24 x 20 x 1");
    REFUSED(tsketch_passes_add_masked(passes, &a, &a, NULL, NULL), TYPE, "bool");
    REFUSED(tsketch_passes_add_masked(passes, &a, NULL, NULL, NULL), VALUE, "null pointer");
    for (int32_t done = 0; !done;) {
        for (int top = 0; top < M; top += M / 2)
            OK(tsketch_passes_add_masked(passes, TENSOR(part(a, AT(top, 0, 0), M / 2, N, P)),
                                         TENSOR(part(mask, AT(top, 0, 0), M / 2, N, P)), AT(top, 0, 0),
                                         NULL));
        if (!OK(tsketch_passes_advance(passes, NULL)) || !OK(tsketch_passes_info(passes, &done, NULL))) break;
    }
    OK(tsketch_passes_finish(passes, NULL, &factors));
    tsketch_passes_free(passes);
    check_result(factors, truth, mask);
}

TEST(bad_gaps_are_refused) {
    const tensor a = low_rank(TSKETCH_FLOAT64, M, N, P, 0.05), mask = every_seventh();
    tsketch_options options = parse_options("rank=3");
    tsketch_factors *factors;
    tsketch_passes *passes;
    REFUSED(tsketch_options_set(&options, "missing", "some"), VALUE, "some");
    REFUSED(tsketch_approximate(TENSOR(zeros_like(a)), OPTIONS("rank=3 missing=0"), &factors), VALUE,
            "missing");
    REFUSED(tsketch_approximate(TENSOR(with_value_at(a, mask, 7)), OPTIONS("rank=3 missing=7 method=t-svd"),
                                &factors),
            VALUE, "auto");
    REFUSED(tsketch_approximate(TENSOR(with_value_at(a, mask, NAN)), OPTIONS("rank=3 missing=7"), &factors),
            VALUE, "is NaN");
    OK(tsketch_passes_new(M, N, P, a.dtype, &options, &passes));
    REFUSED(tsketch_passes_add_masked(passes, &a, &mask, NULL, NULL), TYPE, "missing");
    tsketch_passes_free(passes);
    options.missing = TSKETCH_MISSING_MASK;
    REFUSED(tsketch_approximate(&a, &options, &factors), VALUE, "missing_mask");
    options.missing_mask = frontal(mask, 0);
    REFUSED(tsketch_approximate(&a, &options, &factors), VALUE, "24 x 20 x 1");

    factors = approximated(with_value_at(a, mask, NAN), "rank=3 missing=nan");
    REFUSED(tsketch_factors_missing(factors, NULL, NULL, &a), TYPE, "bool");
    REFUSED(tsketch_factors_missing(factors, AT(1, 0, 0), NULL, &mask), VALUE, "offset[1, 0, 0]");
    REFUSED(tsketch_factors_reconstruct_filled(factors, NULL, NULL, NULL), VALUE, "null pointer");
    REFUSED(tsketch_factors_reconstruct_filled(NULL, NULL, NULL, &a), VALUE, "null pointer");
    REFUSED(tsketch_factors_missing(NULL, NULL, NULL, &mask), VALUE, "null pointer");
    REFUSED(tsketch_passes_add_masked(NULL, &a, &mask, NULL, NULL), VALUE, "null pointer");
    tsketch_factors_free(factors);
}
