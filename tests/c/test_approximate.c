// The methods, and what a result offers.

#include <stdio.h>

#include "dense.h"

static const tsketch_dtype floating[] = {TSKETCH_COMPLEX128, TSKETCH_COMPLEX64, TSKETCH_FLOAT64,
                                         TSKETCH_FLOAT32};
static const char *const methods[] = {"auto", "two-sided", "t-svd", "rt-svd", "t-sketch"};
static const char *const transforms[] = {"dct", "dft", "u"};

// Its slices under the DCT have the singular values 2^-i (t + 1), and dense singular vectors.
static tensor graded(int64_t n, int64_t p) {
    const tensor slices = zeros(TSKETCH_FLOAT64, n, n, p), basis = transform_matrix(TSKETCH_TRANSFORM_DCT, n);
    EACH (slices)
        for (int r = 0; r < n; r++)
            set(slices, i, j, t,
                get(slices, i, j, t) + ldexp(t + 1, -r) * get(basis, r, i, 0) * get(basis, j, r, 0));
    return converted(transformed(slices, adjoint(transform_matrix(TSKETCH_TRANSFORM_DCT, p))),
                     TSKETCH_FLOAT64);
}

TEST(every_method_recovers_a_tensor_of_low_rank_under_every_transform_and_type) {
    for (int d = 0; d < COUNT(floating); d++)
        for (int m = 0; m < COUNT(methods); m++)
            for (int l = 0; l < COUNT(transforms); l++) {
                char words[80];
                snprintf(words, sizeof words, "rank=4 method=%s transform=%s", methods[m], transforms[l]);
                describe("dtype %d, %s", floating[d], words);
                const tensor a = low_rank(floating[d], 17, 13, 3 + m % 2, 0),
                             found = consumed(approximated(a, words));
                CHECK(found.dtype == a.dtype);
                BELOW(distance(found, a), rounding(a.dtype));
            }
}

TEST(every_operator_and_pilot_recovers_a_tensor_of_low_rank) {
    const tensor a = low_rank(TSKETCH_FLOAT64, 33, 27, 3, 0);
    for (int kind = TSKETCH_OPERATOR_GAUSSIAN; kind <= TSKETCH_OPERATOR_SPARSE_SIGN; kind++)
        for (int pilot = TSKETCH_PILOT_FIRST; pilot <= TSKETCH_PILOT_MATRIX; pilot++) {
            describe("operator %d, pilot %d", kind, pilot);
            tsketch_options options = parse_options("rank=6 method=two-sided");
            options.operator_kind = kind;
            options.pilot = pilot;
            options.power_iters = pilot % 2;
            if (pilot == TSKETCH_PILOT_MATRIX)
                OK(tsketch_options_set_matrix(&options, "pilot", TENSOR(frontal(a, 2))));
            tsketch_factors *factors;
            OK(tsketch_approximate(&a, &options, &factors));
            BELOW(distance(consumed(factors), a), 1e-10);
        }
}

TEST(the_t_svd_has_the_error_of_the_discarded_singular_values_and_auto_is_within_1_db) {
    const tensor a = graded(24, 3);
    tsketch_factors *exact = approximated(a, "rank=5 method=t-svd"), *fast = approximated(a, "rank=5");
    const tsketch_info info = info_of(exact);
    BELOW(fabs(info.rel_error - 1.0 / 32), 1e-10);
    BELOW(fabs(info.norm - norm(a)), 1e-12);
    CHECK(info.max_rank == 5 && !info.estimated && info.stored > 0 && info.stored <= 3 * 5 * (24 + 5 + 24));

    double values[5];
    OK(tsketch_factors_singular_values(exact, NULL, values, 5));
    for (int r = 0; r < 5; r++) BELOW(fabs(values[r] - ldexp(sqrt(1 + 4 + 9), -r)), 1e-12);
    BELOW(fabs(distance(consumed(exact), a) - 1.0 / 32), 1e-10);

    const double reported = info_of(fast).rel_error, error = distance(consumed(fast), a);
    BELOW(20 * log10(error * 32), 1);
    BELOW(fabs(reported / error - 1), 0.05);
}

TEST(a_tolerance_is_met_with_a_rank_for_each_slice) {
    const tensor a = graded(24, 3);
    for (double tol = 0.3; tol > 1e-6; tol /= 40) {
        describe("tol %g", tol);
        tsketch_options options = parse_options("");
        options.tol = tol;
        tsketch_factors *factors;
        int64_t ranks[3] = {0};
        OK(tsketch_approximate(&a, &options, &factors));
        OK(tsketch_factors_ranks(factors, ranks, 3));
        CHECK(ranks[0] < ranks[2] && ranks[2] == info_of(factors).max_rank && ranks[2] < 24);
        BELOW(distance(consumed(factors), a), tol);
    }
}

TEST(a_rank_above_the_smaller_extent_is_lowered) {
    const tensor a = noise(TSKETCH_FLOAT64, 7, 4, 2, 1);
    tsketch_factors *factors = approximated(a, "rank=1000");
    CHECK(info_of(factors).max_rank == 4);
    BELOW(distance(consumed(factors), a), 1e-12);
}

TEST(integers_of_every_width_give_the_result_of_their_values) {
    for (tsketch_dtype dtype = TSKETCH_UINT8; dtype <= TSKETCH_BOOL; dtype++) {
        describe("dtype %d", dtype);
        const tensor a = zeros(dtype, 9, 8, 2);
        const int shift = dtype >= TSKETCH_INT8 && dtype <= TSKETCH_INT64 ? 50 : 0;
        EACH (a) set(a, i, j, t, i * j * (t + 7) % 101 - shift);
        tsketch_factors *factors = approximated(a, "rank=3 method=t-svd");
        CHECK(info_of(factors).source_dtype == dtype && info_of(factors).dtype == TSKETCH_FLOAT64);
        BELOW(distance(consumed(factors),
                       consumed(approximated(converted(a, TSKETCH_FLOAT64), "rank=3 method=t-svd"))),
              1e-12);
    }
}

TEST(the_factors_are_orthonormal_give_the_transformed_slices_and_make_the_result_again) {
    for (int32_t transform = TSKETCH_TRANSFORM_DCT; transform <= TSKETCH_TRANSFORM_U; transform++) {
        describe("transform %d", transform);
        tsketch_options options = parse_options("rank=3");
        options.transform = transform;
        tsketch_factors *factors, *again;
        OK(tsketch_approximate(TENSOR(noise(TSKETCH_FLOAT64, 9, 7, 4, 1)), &options, &factors));
        const tsketch_info info = info_of(factors);
        const tensor l = transform_matrix(transform, 4), whole = reconstruction(factors);
        if (info.matrix_dtype) OK(tsketch_factors_transform_matrix(factors, &l));

        tensor parts[4][3];
        for (int t = 0; t < 4; t++) {
            const tensor q = parts[t][0] = zeros(info.factor_dtype, 9, 3, 1);
            const tensor c = parts[t][1] = zeros(info.factor_dtype, 3, 3, 1);
            const tensor p = parts[t][2] = zeros(info.factor_dtype, 7, 3, 1);
            OK(tsketch_factors_slice(factors, t, &q, &c, &p));
            BELOW(distance(multiply(adjoint(q), q), identities(3, 1)), 1e-12);
            BELOW(distance(multiply(adjoint(p), p), identities(3, 1)), 1e-12);
            BELOW(distance(multiply(multiply(q, c), adjoint(p)), frontal(transformed(whole, l), t)), 1e-12);
        }
        const tensor *matrix = info.matrix_dtype ? &l : NULL;
        OK(tsketch_factors_from_parts(&info, matrix, (tensor *)parts, NULL, &again));
        BELOW(distance(consumed(again), whole), 1e-14);
        set(parts[0][0], 0, 0, 0, 5);
        REFUSED(tsketch_factors_from_parts(&info, matrix, (tensor *)parts, NULL, &again), VALUE,
                "orthonormal");
        tsketch_factors_free(factors);
    }
}

TEST(the_svd_form_multiplies_to_the_reconstruction) {
    const tsketch_dtype dtype = TSKETCH_COMPLEX128;
    tsketch_factors *factors = approximated(noise(dtype, 9, 7, 4, 1), "rank=3 method=two-sided");
    const tensor u = zeros(dtype, 9, 3, 4), s = zeros(dtype, 3, 3, 4), v = zeros(dtype, 7, 3, 4);
    const tensor l = transform_matrix(TSKETCH_TRANSFORM_DCT, 4);
    OK(tsketch_factors_svd(factors, NULL, &u, NULL, NULL));
    OK(tsketch_factors_svd(factors, NULL, NULL, &s, &v));
    const tensor product =
        multiply(multiply(transformed(u, l), transformed(s, l)), adjoint(transformed(v, l)));
    BELOW(distance(product, transformed(consumed(factors), l)), 1e-12);
}

TEST(truncating_the_t_svd_gives_the_t_svd_of_the_lower_rank) {
    const tensor a = graded(12, 3);
    tsketch_factors *factors = approximated(a, "rank=8 method=t-svd"), *lower;
    OK(tsketch_factors_truncate(factors, OPTIONS("rank=2"), &lower));
    BELOW(distance(consumed(lower), consumed(approximated(a, "rank=2 method=t-svd"))), 1e-12);
    OK(tsketch_factors_truncate(factors, OPTIONS("tol=0.1"), &lower));
    CHECK(info_of(lower).max_rank < 8);
    BELOW(distance(consumed(lower), a), 0.1);
    tsketch_factors_free(factors);
}

TEST(a_block_is_that_part_of_the_reconstruction_and_is_compared_in_place) {
    const tensor a = noise(TSKETCH_FLOAT64, 9, 7, 5, 1), block = zeros(a.dtype, 4, 2, 3);
    const int64_t offset[3] = {5, 1, 2};
    tsketch_factors *factors = approximated(a, "rank=3 transform=dft");
    double error;
    OK(tsketch_factors_reconstruct(factors, offset, NULL, &block));
    OK(tsketch_factors_compare(factors, TENSOR(part(a, offset, 4, 2, 3)), offset, NULL, &error, NULL));
    BELOW(fabs(error - distance(block, part(a, offset, 4, 2, 3))), 1e-12);
    BELOW(distance(block, part(consumed(factors), offset, 4, 2, 3)), 1e-13);
}

TEST(an_integer_output_is_rounded_and_clamped) {
    const double values[4] = {-3, 1.4, 1.6, 300};
    uint8_t bytes[4];
    tsketch_factors *factors = approximated(tsketch_row_major(values, TSKETCH_FLOAT64, 2, 2, 1), "rank=2");
    OK(tsketch_factors_reconstruct(factors, NULL, NULL,
                                   TENSOR(tsketch_row_major(bytes, TSKETCH_UINT8, 2, 2, 1))));
    CHECK(bytes[0] == 0 && bytes[1] == 1 && bytes[2] == 2 && bytes[3] == 255);
    tsketch_factors_free(factors);
}

TEST(a_result_comes_back_from_a_file_and_from_bytes_bit_for_bit) {
    tsketch_factors *factors = approximated(noise(TSKETCH_FLOAT32, 9, 7, 4, 1), "tol=0.5 transform=dft"),
                    *again;
    const tensor whole = reconstruction(factors);
    OK(tsketch_factors_save(factors, scratch_file()));
    OK(tsketch_factors_load(scratch_file(), &again));
    CHECK(info_of(again).rel_error == info_of(factors).rel_error);
    CHECK(distance(consumed(again), whole) == 0);

    tsketch_bytes *bytes;
    const void *data = NULL;
    size_t size = 0;
    OK(tsketch_factors_to_bytes(factors, &bytes));
    OK(tsketch_bytes_view(bytes, &data, &size));
    OK(tsketch_factors_from_bytes(data, size, &again));
    CHECK(distance(consumed(again), whole) == 0);
    REFUSED(tsketch_factors_from_bytes(data, size / 2, &again), FORMAT, "");
    tsketch_bytes_free(bytes);
    tsketch_factors_free(factors);
}
