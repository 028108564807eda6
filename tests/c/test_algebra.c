// The algebra, against matrix arithmetic on slices that are transformed by the definition.

#include "dense.h"

enum { P = 4 };

typedef struct setting {
    tsketch_dtype dtype;
    tsketch_options options;
    tensor l;
    double limit;
} setting;

// Runs `test` for each floating type under the DCT, the DFT and a matrix that is not unitary.
static void in_each_setting(void (*test)(const setting *)) {
    const int32_t transforms[] = {TSKETCH_TRANSFORM_DCT, TSKETCH_TRANSFORM_DFT, TSKETCH_TRANSFORM_MATRIX};
    for (tsketch_dtype dtype = TSKETCH_COMPLEX64; dtype >= TSKETCH_FLOAT64; dtype--)
        for (int k = 0; k < COUNT(transforms); k++) {
            describe("dtype %d, transform %d", dtype, transforms[k]);
            setting s = {dtype, parse_options(""), transform_matrix(transforms[k], P), 10 * rounding(dtype)};
            s.options.transform = transforms[k];
            if (transforms[k] == TSKETCH_TRANSFORM_MATRIX) {
                set(s.l, 0, 1, 0, 2);
                s.options.transform_matrix = s.l;
            }
            test(&s);
        }
}

#define LAW(name)                              \
    static void name##_in(const setting *s);   \
    TEST(name) { in_each_setting(name##_in); } \
    static void name##_in(const setting *s)

LAW(forward_multiplies_each_tube_by_the_matrix_and_backward_undoes_it) {
    tsketch_dtype dtype = TSKETCH_FLOAT64;
    OK(tsketch_transformed_dtype(s->dtype, &s->options, &dtype));
    CHECK(is_complex(dtype) == (is_complex(s->dtype) || is_complex(s->l.dtype)));
    const tensor a = noise(s->dtype, 3, 2, P, 1), there = zeros(dtype, 3, 2, P), back = zeros_like(there);
    OK(tsketch_forward(&a, &s->options, &there));
    OK(tsketch_backward(&there, &s->options, &back));
    BELOW(distance(there, transformed(a, s->l)), s->limit);
    BELOW(distance(back, a), s->limit);
}

LAW(the_product_and_the_transpose_act_on_each_transformed_slice) {
    tsketch_dtype dtype = 0;
    OK(tsketch_result_dtype(s->dtype, s->dtype, &s->options, &dtype));
    CHECK(dtype == s->dtype);
    const tensor a = noise(s->dtype, 5, 3, P, 1), b = noise(s->dtype, 3, 2, P, 2);
    const tensor product = zeros(s->dtype, 5, 2, P), transpose = zeros(s->dtype, 3, 5, P);
    OK(tsketch_product(&a, &b, &s->options, &product));
    OK(tsketch_transpose(&a, &s->options, &transpose));
    BELOW(distance(transformed(product, s->l), multiply(transformed(a, s->l), transformed(b, s->l))),
          s->limit);
    BELOW(distance(transformed(transpose, s->l), adjoint(transformed(a, s->l))), s->limit);
}

LAW(the_inverse_and_the_pseudo_inverse_give_the_identity) {
    const tensor square = noise(s->dtype, 3, 3, P, 1), tall = noise(s->dtype, 6, 3, P, 2);
    const tensor identity = zeros_like(square), inverse = zeros_like(square), pinv = zeros(s->dtype, 3, 6, P);
    OK(tsketch_identity(&s->options, &identity));
    OK(tsketch_inverse(&square, &s->options, &inverse));
    OK(tsketch_pinv(&tall, TSKETCH_UNSET, &s->options, &pinv));
    BELOW(distance(transformed(identity, s->l), identities(3, P)), s->limit);
    BELOW(distance(multiply(transformed(inverse, s->l), transformed(square, s->l)), identities(3, P)),
          s->limit);
    BELOW(distance(multiply(transformed(pinv, s->l), transformed(tall, s->l)), identities(3, P)), s->limit);
}

LAW(qr_gives_orthonormal_times_triangular_slices) {
    const tensor a = noise(s->dtype, 6, 3, P, 1), q = zeros_like(a), r = zeros(s->dtype, 3, 3, P);
    OK(tsketch_qr(&a, &s->options, &q, &r));
    const tensor left = transformed(q, s->l);
    BELOW(distance(multiply(left, transformed(r, s->l)), transformed(a, s->l)), s->limit);
    BELOW(distance(multiply(adjoint(left), left), identities(3, P)), s->limit);
    EACH (r)
        if (i > j) BELOW(cabs(get(r, i, j, t)), s->limit);
}

LAW(the_t_svd_gives_the_tensor_its_singular_values_its_rank_and_its_tail) {
    const tensor a = low_rank(s->dtype, 6, 5, P, 0), u = zeros_like(a), d = zeros(s->dtype, 5, 5, P),
                 v = zeros_like(d);
    OK(tsketch_svd(&a, TSKETCH_UNSET, &s->options, &u, &d, &v));
    const tensor left = transformed(u, s->l), right = adjoint(transformed(v, s->l));
    BELOW(distance(multiply(multiply(left, transformed(d, s->l)), right), transformed(a, s->l)), s->limit);
    BELOW(distance(multiply(adjoint(left), left), identities(5, P)), s->limit);

    double values[5], energy;
    int64_t rank;
    OK(tsketch_singular_values(&a, &s->options, values, 5));
    OK(tsketch_tail_energy(&a, 1, &s->options, &energy));
    OK(tsketch_tubal_rank(&a, s->limit, &s->options, &rank));
    for (int r = 0; r < 5; r++) BELOW(fabs(values[r] - norm(part(d, AT(r, r, 0), 1, 1, P))), s->limit);
    BELOW(fabs(energy / (values[1] * values[1] + values[2] * values[2]) - 1), s->limit);
    CHECK(rank == 3);
}

TEST(the_dft_product_is_the_circular_convolution_of_the_slices) {
    const tensor a = noise(TSKETCH_FLOAT64, 4, 3, 5, 1), b = noise(TSKETCH_FLOAT64, 3, 2, 5, 2);
    const tensor found = zeros(TSKETCH_FLOAT64, 4, 2, 5), expected = zeros_like(found);
    OK(tsketch_product(&a, &b, OPTIONS("transform=dft"), &found));
    EACH (expected)
        for (int s = 0; s < 5; s++)
            for (int k = 0; k < 3; k++)
                set(expected, i, j, t,
                    get(expected, i, j, t) + get(a, i, k, (t - s + 5) % 5) * get(b, k, j, s));
    BELOW(distance(found, expected), 1e-14);
}

TEST(the_u_matrix_is_unitary_and_orders_the_slices_by_their_norm) {
    const tensor a = noise(TSKETCH_COMPLEX128, 6, 5, P, 1), l = zeros(a.dtype, P, P, 1);
    OK(tsketch_u_matrix(&a, NULL, &l));
    BELOW(distance(multiply(l, adjoint(l)), identities(P, 1)), 1e-13);
    const tensor slices = transformed(a, l);
    for (int t = 1; t < P; t++) BELOW(norm(frontal(slices, t)), norm(frontal(slices, t - 1)));
}

TEST(compare_gives_the_relative_error_and_the_psnr) {
    const double a[2] = {3, -4};
    const int8_t b[2] = {3, -3};
    double error, psnr;
    OK(tsketch_compare(TENSOR(tsketch_row_major(a, TSKETCH_FLOAT64, 2, 1, 1)),
                       TENSOR(tsketch_row_major(b, TSKETCH_INT8, 2, 1, 1)), NULL, &error, &psnr));
    BELOW(fabs(error - 0.2), 1e-15);
    BELOW(fabs(psnr - 10 * log10(16 / 0.5)), 1e-12);
}
