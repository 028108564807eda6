// Bad input gets a status and a message that names the cause.

#include <errno.h>
#include <stdio.h>

#include "dense.h"

static tensor good(void) { return noise(TSKETCH_FLOAT64, 8, 6, 3, 1); }

static tsketch_status attempt(tensor a, tsketch_options options) {
    tsketch_factors *factors = (tsketch_factors *)&a;
    const tsketch_status status = tsketch_approximate(&a, &options, &factors);
    CHECK((factors == NULL) == (status != TSKETCH_OK));
    if (!status) tsketch_factors_free(factors);
    return status;
}

TEST(nan_and_infinity_are_named_with_their_index_by_every_method) {
    const double values[] = {NAN, INFINITY, -INFINITY};
    for (int32_t method = TSKETCH_METHOD_AUTO; method <= TSKETCH_METHOD_T_SKETCH; method++)
        for (tsketch_dtype dtype = TSKETCH_FLOAT64; dtype <= TSKETCH_COMPLEX64; dtype++)
            for (int k = 0; k < COUNT(values); k++) {
                describe("method %d, dtype %d, %f", method, dtype, values[k]);
                const tensor a = converted(good(), dtype);
                tsketch_options options = parse_options("rank=2");
                options.method = method;
                options.transform = TSKETCH_TRANSFORM_DCT + (k + dtype) % 3;
                set(a, 7, 2, 1, is_complex(dtype) ? __builtin_complex(1.0, values[k]) : values[k]);
                REFUSED(attempt(a, options), VALUE, "a[7, 2, 1] is");
            }
}

TEST(an_empty_negative_or_overflowing_extent_is_refused) {
    for (int axis = 0; axis < 3; axis++) {
        describe("axis %d", axis);
        tensor a = good();
        a.shape[axis] = 0;
        REFUSED(attempt(a, parse_options("rank=2")), VALUE, "at least 1");
        a.shape[axis] = -4;
        REFUSED(attempt(a, parse_options("rank=2")), VALUE, "negative");
        a.shape[axis] = INT64_MAX;
        REFUSED(attempt(a, parse_options("rank=2")), VALUE, "9223372036854775807");
        a = good();
        a.strides[axis] = INT64_MIN;
        REFUSED(attempt(a, parse_options("rank=2")), VALUE, "address space");
    }
}

TEST(a_bad_rank_tolerance_or_core_size_is_named_with_its_limit) {
    REFUSED(attempt(good(), parse_options("")), VALUE, "neither rank nor tol");
    REFUSED(attempt(good(), parse_options("rank=2 tol=0.1")), VALUE, "both rank and tol");
    REFUSED(attempt(good(), parse_options("rank=4 method=two-sided core_size=3")), VALUE,
            "core_size is 3, but must be at least the rank, 4");
    REFUSED(attempt(good(), parse_options("rank=4 method=t-svd power_iters=1")), VALUE,
            "power_iters is not an option");
    REFUSED(attempt(converted(good(), TSKETCH_FLOAT32), parse_options("tol=1e-12")), VALUE, "cannot reach");
}

#define WITH_FIELD(field, value, part)                                      \
    do {                                                                    \
        tsketch_options options = parse_options("rank=2 method=two-sided"); \
        options.field = value;                                              \
        REFUSED(attempt(good(), options), VALUE, part);                     \
    } while (0)

TEST(a_field_out_of_range_is_named) {
    WITH_FIELD(rank, 0, "rank is 0");
    WITH_FIELD(rank, -5, "rank is -5");
    WITH_FIELD(tol, NAN, "tol");
    WITH_FIELD(method, 99, "method");
    WITH_FIELD(transform, -1, "transform");
    WITH_FIELD(transform, TSKETCH_TRANSFORM_MATRIX, "matrix");
    WITH_FIELD(operator_kind, 99, "operator");
    WITH_FIELD(pilot, 99, "pilot");
    WITH_FIELD(pilot, TSKETCH_PILOT_MATRIX, "matrix");
    WITH_FIELD(safeguard, 2, "safeguard is 2");
    WITH_FIELD(core_size, INT64_MAX, "core_size");
    WITH_FIELD(oversample, -2, "oversample is -2");
    WITH_FIELD(power_iters, -2, "power_iters is -2");
    WITH_FIELD(threads, 0, "threads is 0");
    WITH_FIELD(transform_matrix, zeros(TSKETCH_FLOAT64, 2, 2, 1), "must be 3 x 3");
    WITH_FIELD(transform_matrix,
               converted(multiply(noise(TSKETCH_FLOAT64, 3, 1, 1, 1), noise(TSKETCH_FLOAT64, 1, 3, 1, 2)),
                         TSKETCH_FLOAT64),
               "singular");
    WITH_FIELD(pilot_matrix, zeros(TSKETCH_FLOAT64, 6, 8, 1), "8 x 6");
}

TEST(an_unknown_option_or_value_is_named_and_changes_nothing) {
    tsketch_options *options;
    OK(tsketch_options_new(&options));
    OK(tsketch_options_set(options, "Power-Iters", "2"));
    REFUSED(tsketch_options_set(options, "rnak", "2"), VALUE, "\"rnak\" is no option");
    REFUSED(tsketch_options_set(options, "method", "fastest"), VALUE, "fastest");
    REFUSED(tsketch_options_set(options, "power_iters", "2.5"), VALUE, "2.5");
    REFUSED(tsketch_options_set(options, "rank", "0"), VALUE, "rank is 0");
    REFUSED(tsketch_options_set(options, "rank", "\xff"), VALUE, "UTF-8");
    REFUSED(tsketch_options_set_matrix(options, "seed", TENSOR(good())), VALUE, "seed");
    CHECK(options->power_iters == 2 && options->rank == TSKETCH_UNSET && options->method == 0);
    tsketch_options_free(options);
}

TEST(an_unknown_type_and_complex_values_for_a_real_output_are_refused) {
    tensor a = good();
    REFUSED(tsketch_forward(&a, OPTIONS("transform=dft"), TENSOR(zeros_like(a))), TYPE, "complex");
    a.dtype = 99;
    REFUSED(attempt(a, parse_options("rank=2")), VALUE, "dtype is 99");
    CHECK(tsketch_dtype_size(99) == 0);
}

TEST(shapes_that_do_not_fit_are_refused_and_the_output_is_left_alone) {
    const tensor a = good(), small = zeros(a.dtype, 2, 2, 3);
    tsketch_factors *factors = approximated(a, "rank=2");
    int64_t ranks[2];
    double values[1];
    REFUSED(tsketch_product(&a, &a, NULL, &small), VALUE, "8 x 6 x 3");
    REFUSED(tsketch_transpose(&a, NULL, &small), VALUE, "6 x 8 x 3");
    REFUSED(tsketch_inverse(TENSOR(zeros_like(small)), NULL, &small), VALUE, "singular");
    REFUSED(tsketch_factors_reconstruct(factors, AT(7, 0, 0), NULL, &small), VALUE, "offset[7, 0, 0]");
    REFUSED(tsketch_factors_svd(factors, NULL, &small, &small, NULL), VALUE, "8 x 2 x 3");
    REFUSED(tsketch_factors_slice(factors, 3, NULL, NULL, NULL), VALUE, "slice[3]");
    REFUSED(tsketch_factors_ranks(factors, ranks, 2), VALUE, "needs 3");
    REFUSED(tsketch_factors_singular_values(factors, NULL, values, 1), VALUE, "needs 2");
    REFUSED(tsketch_factors_transform_matrix(factors, &small), VALUE, "keeps no matrix");
    CHECK(norm(small) == 0);
    tsketch_factors_free(factors);
}

TEST(a_missing_file_gives_its_errno_and_a_foreign_one_a_format_error) {
    tsketch_factors *factors;
    tsketch_sketch *sketch;
    tsketch_bytes *bytes;
    REFUSED(tsketch_factors_load(scratch_file(), &factors), IO, scratch_file());
    CHECK(tsketch_last_os_error() == ENOENT);
    REFUSED(tsketch_bytes_read(scratch_file(), &bytes), IO, scratch_file());
    CHECK(tsketch_last_os_error() == ENOENT && !bytes);

    factors = approximated(good(), "rank=2");
    OK(tsketch_factors_save(factors, scratch_file()));
    tsketch_factors_free(factors);
    REFUSED(tsketch_sketch_load(scratch_file(), &sketch), FORMAT, "sketch");

    OK(tsketch_bytes_write("no archive", 10, scratch_file()));
    REFUSED(tsketch_factors_load(scratch_file(), &factors), FORMAT, scratch_file());
    CHECK(tsketch_last_os_error() == 0);
}

#define NULL_IS_REFUSED(call) REFUSED(call, VALUE, "null pointer")

TEST(a_null_tensor_or_text_is_refused_by_every_function) {
    const tensor a = noise(TSKETCH_FLOAT64, 3, 3, 3, 1), *x = &a;
    tsketch_options options = parse_options("rank=2");
    tsketch_factors *factors;
    int64_t number;
    double value;
    NULL_IS_REFUSED(attempt(tsketch_row_major(NULL, TSKETCH_FLOAT64, 2, 2, 2), options));
    NULL_IS_REFUSED(tsketch_approximate(NULL, &options, &factors));
    NULL_IS_REFUSED(tsketch_approximate(x, &options, NULL));
    NULL_IS_REFUSED(tsketch_options_init(NULL, sizeof options));
    NULL_IS_REFUSED(tsketch_options_new(NULL));
    NULL_IS_REFUSED(tsketch_options_set(NULL, "rank", "2"));
    NULL_IS_REFUSED(tsketch_options_set(&options, NULL, "2"));
    NULL_IS_REFUSED(tsketch_options_set(&options, "rank", NULL));
    NULL_IS_REFUSED(tsketch_options_set_matrix(&options, "pilot", NULL));
    NULL_IS_REFUSED(tsketch_options_set_progress(NULL, NULL, NULL));
    NULL_IS_REFUSED(tsketch_check_signatures(NULL, ""));
    NULL_IS_REFUSED(tsketch_result_dtype(a.dtype, 0, NULL, NULL));
    NULL_IS_REFUSED(tsketch_transformed_dtype(a.dtype, NULL, NULL));
    NULL_IS_REFUSED(tsketch_forward(NULL, NULL, x));
    NULL_IS_REFUSED(tsketch_backward(x, NULL, NULL));
    NULL_IS_REFUSED(tsketch_u_matrix(x, NULL, NULL));
    NULL_IS_REFUSED(tsketch_product(x, NULL, NULL, x));
    NULL_IS_REFUSED(tsketch_transpose(NULL, NULL, x));
    NULL_IS_REFUSED(tsketch_identity(NULL, NULL));
    NULL_IS_REFUSED(tsketch_inverse(NULL, NULL, x));
    NULL_IS_REFUSED(tsketch_pinv(NULL, 0, NULL, x));
    NULL_IS_REFUSED(tsketch_qr(NULL, NULL, x, NULL));
    NULL_IS_REFUSED(tsketch_svd(NULL, 1, NULL, x, NULL, NULL));
    NULL_IS_REFUSED(tsketch_singular_values(x, NULL, NULL, 3));
    NULL_IS_REFUSED(tsketch_tubal_rank(NULL, 0, NULL, &number));
    NULL_IS_REFUSED(tsketch_tubal_rank(x, 0, NULL, NULL));
    NULL_IS_REFUSED(tsketch_tail_energy(x, 1, NULL, NULL));
    NULL_IS_REFUSED(tsketch_compare(x, NULL, NULL, &value, NULL));
}

TEST(a_null_handle_is_refused_by_every_function_but_the_free_ones) {
    const tensor a = good();
    tsketch_factors *factors;
    tsketch_sketch *sketch;
    tsketch_passes *passes;
    tsketch_bytes *bytes;
    tsketch_info info = {.shape = {1, 1, 1}, .transform = TSKETCH_TRANSFORM_DCT, .source_dtype = a.dtype};
    tsketch_dtype dtype;
    const char *text;
    const void *view;
    void *state;
    double value, *values;
    int64_t number;
    size_t size;
    NULL_IS_REFUSED(tsketch_factors_info(NULL, &info));
    NULL_IS_REFUSED(tsketch_factors_ranks(NULL, &number, 1));
    NULL_IS_REFUSED(tsketch_factors_slice(NULL, 0, &a, NULL, NULL));
    NULL_IS_REFUSED(tsketch_factors_transform_matrix(NULL, &a));
    NULL_IS_REFUSED(tsketch_factors_reconstruct(NULL, NULL, NULL, &a));
    NULL_IS_REFUSED(tsketch_factors_compare(NULL, &a, NULL, NULL, &value, NULL));
    NULL_IS_REFUSED(tsketch_factors_truncate(NULL, OPTIONS("rank=1"), &factors));
    NULL_IS_REFUSED(tsketch_factors_svd(NULL, NULL, &a, NULL, NULL));
    NULL_IS_REFUSED(tsketch_factors_singular_values(NULL, NULL, &value, 1));
    NULL_IS_REFUSED(tsketch_factors_from_parts(&info, NULL, NULL, NULL, &factors));
    NULL_IS_REFUSED(tsketch_factors_save(NULL, scratch_file()));
    NULL_IS_REFUSED(tsketch_factors_load(NULL, &factors));
    NULL_IS_REFUSED(tsketch_factors_to_bytes(NULL, &bytes));
    NULL_IS_REFUSED(tsketch_factors_from_bytes(NULL, 10, &factors));
    NULL_IS_REFUSED(tsketch_bytes_view(NULL, &view, &size));
    NULL_IS_REFUSED(tsketch_sketch_new(2, 2, 2, a.dtype, OPTIONS("rank=1"), NULL));
    NULL_IS_REFUSED(tsketch_sketch_info(NULL, NULL, NULL, &number, NULL));
    NULL_IS_REFUSED(tsketch_sketch_add(NULL, &a, NULL, NULL));
    NULL_IS_REFUSED(tsketch_sketch_scale(NULL, 1));
    NULL_IS_REFUSED(tsketch_sketch_merge(NULL, NULL));
    NULL_IS_REFUSED(tsketch_sketch_finalize(NULL, NULL, &factors));
    NULL_IS_REFUSED(tsketch_sketch_state(NULL, &state, &number, &dtype));
    NULL_IS_REFUSED(tsketch_sketch_signature(NULL, &text));
    NULL_IS_REFUSED(tsketch_sketch_save(NULL, scratch_file()));
    NULL_IS_REFUSED(tsketch_sketch_load(NULL, &sketch));
    NULL_IS_REFUSED(tsketch_sketch_to_bytes(NULL, &bytes));
    NULL_IS_REFUSED(tsketch_sketch_from_bytes(NULL, 10, &sketch));
    NULL_IS_REFUSED(tsketch_passes_new(2, 2, 2, a.dtype, OPTIONS("rank=1"), NULL));
    NULL_IS_REFUSED(tsketch_passes_info(NULL, NULL, &number));
    NULL_IS_REFUSED(tsketch_passes_add(NULL, &a, NULL, NULL));
    NULL_IS_REFUSED(tsketch_passes_state(NULL, &values, &number));
    NULL_IS_REFUSED(tsketch_passes_signature(NULL, &text));
    NULL_IS_REFUSED(tsketch_passes_advance(NULL, NULL));
    NULL_IS_REFUSED(tsketch_passes_finish(NULL, NULL, &factors));
    NULL_IS_REFUSED(tsketch_passes_to_bytes(NULL, &bytes));
    NULL_IS_REFUSED(tsketch_passes_from_bytes(NULL, 10, &passes));
    tsketch_options_free(NULL);
    tsketch_factors_free(NULL);
    tsketch_sketch_free(NULL);
    tsketch_passes_free(NULL);
    tsketch_bytes_free(NULL);
}

TEST(a_null_pointer_is_refused_by_every_function_for_any_order) {
    const tensor a = good();
    const tsketch_axes axes = {3, {8, 6, 3}, {0, 1}};
    const int32_t dct = TSKETCH_TRANSFORM_DCT;
    const tsketch_info info = {.source_dtype = a.dtype};
    tsketch_options options = parse_options("rank=2");
    tsketch_factors *factors = approximated(a, "rank=2"), *made;
    tsketch_sketch *sketch;
    tsketch_passes *passes;
    tsketch_axes found;
    int64_t bytes;
    NULL_IS_REFUSED(tsketch_options_add_transform(NULL, "dct", NULL));
    NULL_IS_REFUSED(tsketch_options_add_transform(&options, NULL, NULL));
    NULL_IS_REFUSED(tsketch_factors_axes(NULL, &found));
    NULL_IS_REFUSED(tsketch_factors_axes(factors, NULL));
    NULL_IS_REFUSED(tsketch_factors_tube_transform(NULL, 0, NULL, NULL, NULL));
    NULL_IS_REFUSED(tsketch_factors_from_parts_nd(NULL, &axes, &dct, NULL, &a, NULL, &made));
    NULL_IS_REFUSED(tsketch_factors_from_parts_nd(&info, NULL, &dct, NULL, &a, NULL, &made));
    NULL_IS_REFUSED(tsketch_factors_from_parts_nd(&info, &axes, NULL, NULL, &a, NULL, &made));
    NULL_IS_REFUSED(tsketch_factors_from_parts_nd(&info, &axes, &dct, NULL, NULL, NULL, &made));
    NULL_IS_REFUSED(tsketch_u_matrix_nd(NULL, 0, NULL, &a));
    NULL_IS_REFUSED(tsketch_passes_new_nd(NULL, a.dtype, &options, &passes));
    NULL_IS_REFUSED(tsketch_sketch_new_nd(NULL, a.dtype, &options, &sketch));
    NULL_IS_REFUSED(tsketch_sketch_axes(NULL, &found, NULL));
    NULL_IS_REFUSED(tsketch_sketch_add_entries(NULL, AT(0, 0, 0), &a, NULL));
    NULL_IS_REFUSED(tsketch_memory_needed(NULL, a.dtype, "memory", &options, &bytes));
    NULL_IS_REFUSED(tsketch_memory_needed(&axes, a.dtype, NULL, &options, &bytes));
    NULL_IS_REFUSED(tsketch_memory_needed(&axes, a.dtype, "memory", &options, NULL));
    OK(tsketch_sketch_new_nd(&axes, a.dtype, &options, &sketch));
    NULL_IS_REFUSED(tsketch_sketch_add_entries(sketch, NULL, TENSOR(zeros(a.dtype, 1, 1, 1)), NULL));
    NULL_IS_REFUSED(tsketch_sketch_add_entries(sketch, AT(0, 0, 0), NULL, NULL));
    tsketch_sketch_free(sketch);
    tsketch_factors_free(factors);
}

TEST(bad_tube_axes_and_entries_are_named) {
    const tensor a = good(), one = zeros(a.dtype, 1, 1, 1);
    tsketch_options options = parse_options("rank=2");
    tsketch_axes axes = {4, {8, 6, TSKETCH_UNSET, TSKETCH_UNSET}, {0, 1}};
    tsketch_sketch *sketch;
    tsketch_passes *passes;
    REFUSED(tsketch_options_add_transform(&options, "wavelet", NULL), VALUE, "wavelet");
    REFUSED(tsketch_options_add_transform(&options, "matrix", NULL), VALUE, "matrix");
    REFUSED(tsketch_u_matrix_nd(&a, -1, NULL, &a), VALUE, "-1");
    REFUSED(tsketch_u_matrix_nd(&a, 1, NULL, &a), VALUE, "tube_axis[1]");
    REFUSED(tsketch_sketch_new_nd(&axes, a.dtype, &options, &sketch), VALUE, "");
    axes.order = 3;
    REFUSED(tsketch_passes_new_nd(&axes, a.dtype, &options, &passes), VALUE, "negative");
    OK(tsketch_sketch_new_nd(&axes, a.dtype, &options, &sketch));
    REFUSED(tsketch_sketch_add_entries(sketch, AT(0, -1, 0), &one, NULL), VALUE, "index[0, -1, 0]");
    REFUSED(tsketch_sketch_add_entries(sketch, AT(0, 0, 0), TENSOR(zeros(a.dtype, 1, 2, 1)), NULL), VALUE,
            "1 x 2");
    set(one, 0, 0, 0, NAN);
    REFUSED(tsketch_sketch_add_entries(sketch, AT(0, 0, 4), &one, NULL), VALUE, "NaN");
    OK(tsketch_sketch_axes(sketch, &axes, NULL));
    CHECK(axes.shape[2] == 0);
    tsketch_sketch_free(sketch);
}

TEST(a_null_pointer_is_refused_by_every_function_of_recovery_and_compact_archives) {
    const tensor a = good(), *x = &a;
    const tsketch_options *options = OPTIONS("tol=0.1");
    tsketch_bytes *bytes;
    tsketch_compact *archive;
    tsketch_compact_info info;
    double value = 1;
    NULL_IS_REFUSED(tsketch_shrink(NULL, &value, 1, NULL, x, NULL, 0));
    NULL_IS_REFUSED(tsketch_shrink(x, &value, 1, NULL, NULL, NULL, 0));
    NULL_IS_REFUSED(tsketch_slice_values(x, NULL, NULL, 18));
    NULL_IS_REFUSED(tsketch_replace_values(x, NULL, NULL, x, NULL, 0));
    NULL_IS_REFUSED(tsketch_nuclear_norm(x, NULL, NULL));
    NULL_IS_REFUSED(tsketch_spectral_norm(NULL, NULL, &value));
    NULL_IS_REFUSED(tsketch_recovery_init(NULL, sizeof(tsketch_recovery)));
    NULL_IS_REFUSED(tsketch_complete(NULL, NULL, NULL, x, NULL));
    NULL_IS_REFUSED(tsketch_robust_pca(x, NULL, NULL, NULL, x, NULL));
    NULL_IS_REFUSED(tsketch_compress(NULL, options, &bytes));
    NULL_IS_REFUSED(tsketch_compress(x, options, NULL));
    NULL_IS_REFUSED(tsketch_compress_blocks(NULL, a.dtype, NULL, -1, NULL, NULL, NULL, options, &bytes));
    NULL_IS_REFUSED(tsketch_bytes_write(NULL, 1, scratch_file()));
    NULL_IS_REFUSED(tsketch_bytes_write("x", 1, NULL));
    NULL_IS_REFUSED(tsketch_bytes_read(NULL, &(tsketch_bytes *){NULL}));
    NULL_IS_REFUSED(tsketch_bytes_read(scratch_file(), NULL));
    NULL_IS_REFUSED(tsketch_compact_open(NULL, 10, NULL, &archive));
    NULL_IS_REFUSED(tsketch_compact_describe(NULL, &info));
    NULL_IS_REFUSED(tsketch_decompress(NULL, NULL, NULL, x, NULL));
    tsketch_compact_free(NULL);
}
