// Tensors of order 4 through the calls of order 3, against the Kronecker product of their transforms.

#include "dense.h"

// Frames x rows x columns x colours, so the slice axes are 1 and 2.
enum { T = 4, M = 9, N = 7, C = 3, P = T * C };
static const int64_t SHAPE[] = {T, M, N, C};

// Views a tensor of m x n x P as T x m x n x C.
static const tensor *unfolded(tensor a) {
    tsketch_ndtensor *nd = scratch(sizeof *nd);
    *nd = (tsketch_ndtensor){a.data,
                             a.dtype,
                             {4, {T, a.shape[0], a.shape[1], C}, {1, 2}},
                             {C * a.strides[2], a.strides[0], a.strides[1], a.strides[2]}};
    tensor *view = scratch(sizeof *view);
    *view = tsketch_nd(nd);
    return view;
}

static tensor kronecker(int32_t first, int32_t second) {
    const tensor outer = transform_matrix(first, T), inner = transform_matrix(second, C);
    const tensor l = zeros(TSKETCH_COMPLEX128, P, P, 1);
    EACH (l) set(l, i, j, t, get(outer, i / C, j / C, 0) * get(inner, i % C, j % C, 0));
    return l;
}

static tensor folded_result(tsketch_factors *factors) {
    const tensor out = zeros(TSKETCH_FLOAT64, M, N, P);
    OK(tsketch_factors_reconstruct(factors, NULL, NULL, unfolded(out)));
    tsketch_factors_free(factors);
    return out;
}

static tensor result_for(const tensor *a, const char *words) {
    tsketch_factors *factors;
    OK(tsketch_approximate(a, OPTIONS(words), &factors));
    return folded_result(factors);
}

TEST(each_tube_axis_has_its_own_transform) {
    const tensor a = noise(TSKETCH_FLOAT64, M, N, P, 1), out = zeros(TSKETCH_COMPLEX128, M, N, P);
    const tensor expected = transformed(a, kronecker(TSKETCH_TRANSFORM_DFT, TSKETCH_TRANSFORM_DCT));
    OK(tsketch_forward(unfolded(a), OPTIONS("transform=dft,dct"), unfolded(out)));
    BELOW(distance(out, expected), 1e-14);

    tsketch_options options = parse_options("transform=u,u");
    const tensor fourier = transform_matrix(TSKETCH_TRANSFORM_DFT, T), again = zeros_like(out);
    OK(tsketch_options_set(&options, "transform", "dct"));
    OK(tsketch_options_add_transform(&options, "matrix", &fourier));
    REFUSED(tsketch_forward(unfolded(a), &options, unfolded(again)), VALUE, "4 x 9 x 7 x 3 has 2");
    OK(tsketch_options_add_transform(&options, "dct", NULL));
    OK(tsketch_forward(unfolded(a), &options, unfolded(again)));
    BELOW(distance(again, expected), 1e-14);
}

TEST(both_memory_orders_describe_the_same_block_of_a_result) {
    const tensor a = noise(TSKETCH_FLOAT64, M, N, P, 2);
    tsketch_factors *factors;
    OK(tsketch_approximate(unfolded(a), OPTIONS("rank=7 method=t-svd transform=dft"), &factors));
    double by_rows[2][3][4][2], by_columns[2][4][3][2];
    const int64_t shape[] = {2, 3, 4, 2}, offset[] = {1, 5, 2, 1};
    const tsketch_ndtensor blocks[] = {tsketch_nd_row_major(by_rows, TSKETCH_FLOAT64, 4, shape),
                                       tsketch_nd_column_major(by_columns, TSKETCH_FLOAT64, 4, shape)};
    for (int k = 0; k < 2; k++)
        OK(tsketch_factors_reconstruct(factors, offset, NULL, TENSOR(tsketch_nd(&blocks[k]))));
    for (int k = 0; k < 48; k++) {
        const int t = k / 24, i = k / 8 % 3, j = k / 2 % 4, c = k % 2;
        const double expected = creal(get(a, 5 + i, 2 + j, (1 + t) * C + 1 + c));
        BELOW(fabs(by_rows[t][i][j][c] - expected) + fabs(by_columns[c][j][i][t] - expected), 1e-12);
    }
    REFUSED(tsketch_factors_reconstruct(factors, NULL, NULL, &a), VALUE, "must have the 4 axes");
    tsketch_factors_free(factors);
}

TEST(a_result_of_order_4_is_made_again_from_its_parts) {
    const tensor a = noise(TSKETCH_FLOAT64, M, N, P, 3);
    tsketch_factors *factors, *again;
    OK(tsketch_approximate(unfolded(a), OPTIONS("rank=2 transform=dft,u"), &factors));
    const tsketch_info info = info_of(factors);
    CHECK(info.transform == TSKETCH_TRANSFORM_PER_AXIS && info.shape[0] == M && info.shape[2] == P);
    tsketch_axes axes;
    OK(tsketch_factors_axes(factors, &axes));
    CHECK(axes.order == 4 && !memcmp(axes.shape, SHAPE, sizeof SHAPE));
    CHECK(axes.slice_axes[0] == 1 && axes.slice_axes[1] == 2);

    int32_t transforms[2];
    tsketch_dtype dtypes[2];
    tensor matrices[2] = {{0}, zeros(TSKETCH_FLOAT64, C, C, 1)}, u = zeros_like(matrices[1]), parts[3 * P];
    for (int k = 0; k < 2; k++)
        OK(tsketch_factors_tube_transform(factors, k, transforms + k, dtypes + k, k ? matrices + k : NULL));
    CHECK(transforms[0] == TSKETCH_TRANSFORM_DFT && dtypes[0] == 0 && dtypes[1] == TSKETCH_FLOAT64);
    REFUSED(tsketch_factors_tube_transform(factors, 2, NULL, NULL, NULL), VALUE, "tube_axis[2]");
    OK(tsketch_u_matrix_nd(unfolded(a), 1, NULL, &u));
    BELOW(distance(u, matrices[1]), 1e-12);

    for (int k = 0; k < 3 * P; k++) parts[k] = zeros(info.factor_dtype, k % 3 == 1 ? 2 : k % 3 ? N : M, 2, 1);
    for (int k = 0; k < P; k++)
        OK(tsketch_factors_slice(factors, k, parts + 3 * k, parts + 3 * k + 1, parts + 3 * k + 2));
    OK(tsketch_factors_from_parts_nd(&info, &axes, transforms, matrices, parts, NULL, &again));
    BELOW(distance(folded_result(again), folded_result(factors)), 1e-14);
    // The call for the third order would take the slices for those of one long axis.
    REFUSED(tsketch_factors_from_parts(&info, NULL, parts, NULL, &again), VALUE, "per-axis");
    parts[3 * (3 * C + 1)] = parts[0];
    REFUSED(tsketch_factors_from_parts_nd(&info, &axes, transforms, matrices, parts, NULL, &again), VALUE,
            "Q of slice[10] is not the conjugate of that of slice[4]");
}

TEST(entries_and_passes_give_the_results_of_the_whole_tensor) {
    const tensor a = low_rank(TSKETCH_FLOAT64, M, N, P, 0.05);
    int64_t *indices = scratch(M * N * P * 4 * sizeof *indices), *next = indices, open_axis;
    EACH (a) *next++ = t / C, *next++ = i, *next++ = j, *next++ = t % C;
    const tensor values = tsketch_row_major(a.data, a.dtype, M * N * P, 1, 1);
    tsketch_axes axes = {4, {TSKETCH_UNSET, M, N, C}, {1, 2}};
    tsketch_sketch *sketch;
    tsketch_factors *factors;
    OK(tsketch_sketch_new_nd(&axes, a.dtype, OPTIONS("rank=3"), &sketch));
    next[-1] = C;
    REFUSED(tsketch_sketch_add_entries(sketch, indices, &values, NULL), VALUE,
            "entry[755] has the index[3, 8, 6, 3], which lies outside open x 9 x 7 x 3");
    next[-1] = C - 1;
    OK(tsketch_sketch_add_entries(sketch, indices, &values, NULL));
    OK(tsketch_sketch_axes(sketch, &axes, &open_axis));
    CHECK(axes.shape[0] == T && open_axis == 0);
    OK(tsketch_sketch_finalize(sketch, NULL, &factors));
    tsketch_sketch_free(sketch);
    BELOW(distance(folded_result(factors), result_for(unfolded(a), "rank=3 method=two-sided pilot=none")),
          1e-10);

    tsketch_passes *passes;
    OK(tsketch_passes_new_nd(&axes, a.dtype, OPTIONS("rank=3"), &passes));
    for (int32_t done = 0;
         !done && OK(tsketch_passes_add(passes, unfolded(part(a, AT(0, 0, 0), 4, N, P)), NULL, NULL));) {
        OK(tsketch_passes_add(passes, unfolded(part(a, AT(4, 0, 0), M - 4, N, P)), (int64_t[]){0, 4, 0, 0},
                              NULL));
        if (!OK(tsketch_passes_advance(passes, NULL))) break;
        OK(tsketch_passes_info(passes, &done, NULL));
    }
    OK(tsketch_passes_finish(passes, NULL, &factors));
    tsketch_passes_free(passes);
    BELOW(distance(folded_result(factors), a),
          1.12 * distance(result_for(unfolded(a), "rank=3 method=t-svd"), a));
}

static tsketch_status approximate(tsketch_ndtensor nd) {
    tsketch_factors *factors;
    const tsketch_status status = tsketch_approximate(TENSOR(tsketch_nd(&nd)), OPTIONS("rank=1"), &factors);
    tsketch_factors_free(factors);
    return status;
}

TEST(a_bad_description_of_any_order_is_refused) {
    double *data = scratch(T * M * N * C * sizeof *data);
    tsketch_ndtensor nd = tsketch_nd_row_major(data, TSKETCH_FLOAT64, 4, SHAPE);
    REFUSED(approximate(tsketch_nd_row_major(data, TSKETCH_FLOAT64, 9, SHAPE)), VALUE, "order of a is 9");
    REFUSED(approximate(tsketch_nd_row_major(data, TSKETCH_FLOAT64, 4, NULL)), VALUE, "negative");
    REFUSED(approximate(tsketch_nd_row_major(data, TSKETCH_ND, 4, SHAPE)), VALUE, "dtype is 256");
    REFUSED(tsketch_identity(NULL, TENSOR(tsketch_nd(NULL))), VALUE, "null pointer");
    nd.axes.slice_axes[0] = 1;
    REFUSED(approximate(nd), VALUE, "slice_axes[1, 1] must be two different axes");
    nd.axes.slice_axes[0] = 2;
    data[((3 * M + 8) * N + 2) * C + 1] = NAN;
    REFUSED(approximate(nd), VALUE, "a[3, 8, 2, 1] is NaN");
    nd.axes.order = 2;
    REFUSED(approximate(nd), VALUE, "which is a matrix");
    REFUSED(tsketch_options_set((tsketch_options[]){parse_options("")}, "transform", "u,u,u,u,u,u,u"), VALUE,
            "more than 6 entries");
}
