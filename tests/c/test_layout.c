// Strides of every kind, outputs that overlap inputs, and callers with an older header.

#include "dense.h"

enum { M = 11, N = 9, P = 4, LAYOUTS = 8 };

static tensor reversed(tensor a, int axis) {
    a.data = (char *)a.data + (a.shape[axis] - 1) * a.strides[axis];
    a.strides[axis] = -a.strides[axis];
    return a;
}

// Zeros in memory of their own, so that valgrind sees a step beyond either end.
static tensor laid_out(int layout, tsketch_dtype dtype, int64_t m, int64_t n, int64_t p) {
    const int64_t size = tsketch_dtype_size(dtype), odd = size + 1;
    const tensor rows = zeros(dtype, m, n, p), columns = tsketch_column_major(rows.data, dtype, m, n, p);
    switch (layout) {
        case 0:
            return columns;
        case 1:
            return reversed(rows, 0);
        case 2:
            return reversed(columns, 0);
        case 3:
            return reversed(reversed(reversed(rows, 0), 1), 2);
        case 4:
            return (tensor){rows.data, dtype, {m, n, p}, {n * size, size, m * n * size}};
        case 5:
            return part(zeros(dtype, m + 2, n + 3, p + 1), AT(1, 2, 1), m, n, p);
        case 6:
            return tsketch_column_major((char *)scratch(m * n * p * size + 1) + 1, dtype, m, n, p);
        default:
            return (tensor){scratch(m * n * p * odd - 1), dtype, {m, n, p}, {odd, m * odd, m * n * odd}};
    }
}

static const char *const calls[] = {"rank=3", "rank=3 method=two-sided transform=dft",
                                    "rank=3 method=t-svd transform=u", "rank=3 method=rt-svd operator=srht",
                                    "rank=3 method=t-sketch"};

TEST(negative_padded_and_unaligned_strides_give_the_result_of_a_plain_array) {
    for (tsketch_dtype dtype = TSKETCH_FLOAT64; dtype <= TSKETCH_COMPLEX128; dtype++)
        for (int k = 0; k < COUNT(calls); k++) {
            const tensor a = low_rank(dtype, M, N, P, 0.01), expected = consumed(approximated(a, calls[k]));
            for (int layout = 0; layout < LAYOUTS; layout++) {
                describe("dtype %d, layout %d, %s", dtype, layout, calls[k]);
                const tensor input = assign(laid_out(layout, dtype, M, N, P), a),
                             out = laid_out(layout, dtype, M, N, P);
                tsketch_factors *factors = approximated(input, calls[k]);
                OK(tsketch_factors_reconstruct(factors, NULL, NULL, &out));
                tsketch_factors_free(factors);
                BELOW(distance(out, expected), rounding(dtype));
                CHECK(distance(input, a) == 0);
            }
        }
}

TEST(the_algebra_and_a_sketch_read_and_write_any_strides) {
    const tensor a = noise(TSKETCH_FLOAT64, M, N, P, 1), b = noise(a.dtype, N, 2, P, 2),
                 product = zeros(a.dtype, M, 2, P);
    const tensor sketched = consumed(approximated(a, "rank=3 method=two-sided pilot=none"));
    OK(tsketch_product(&a, &b, NULL, &product));
    for (int layout = 0; layout < LAYOUTS; layout++) {
        describe("layout %d", layout);
        const tensor input = assign(laid_out(layout, a.dtype, M, N, P), a),
                     out = laid_out(layout, a.dtype, M, 2, P);
        OK(tsketch_product(&input, &b, NULL, &out));
        BELOW(distance(out, product), 1e-13);

        tsketch_sketch *sketch;
        tsketch_factors *factors;
        OK(tsketch_sketch_new(M, N, P, a.dtype, OPTIONS("rank=3"), &sketch));
        OK(tsketch_sketch_add(sketch, &input, NULL, NULL));
        OK(tsketch_sketch_finalize(sketch, NULL, &factors));
        BELOW(distance(consumed(factors), sketched), 1e-10);
        tsketch_sketch_free(sketch);
    }
}

TEST(a_zero_stride_repeats_an_input) {
    for (int axis = 0; axis < 3; axis++)
        for (int k = 0; k < COUNT(calls); k++) {
            describe("axis %d, %s", axis, calls[k]);
            tensor a = low_rank(TSKETCH_FLOAT64, axis == 0 ? 1 : M, axis == 1 ? 1 : N, axis == 2 ? 1 : P, 0);
            a.shape[axis] = 7;
            a.strides[axis] = 0;
            BELOW(distance(consumed(approximated(a, calls[k])), a), 1e-10);
        }
}

TEST(an_output_whose_elements_overlap_is_refused) {
    const tensor a = noise(TSKETCH_FLOAT64, M, N, P, 1);
    for (int64_t stride = 0; stride <= 4; stride += 4) {
        tensor out = zeros_like(a);
        out.strides[2] = stride;
        REFUSED(tsketch_forward(&a, NULL, &out), VALUE, "overlap");
    }
}

TEST(an_output_may_be_the_input_or_overlap_it) {
    typedef tsketch_status (*unary)(const tensor *, const tsketch_options *, const tensor *);
    const unary functions[] = {tsketch_forward, tsketch_backward, tsketch_transpose, tsketch_inverse};
    const tensor a = noise(TSKETCH_FLOAT64, N, N, P, 1), expected = zeros_like(a);
    for (int shift = 0; shift <= 2; shift++) {
        const tensor memory = zeros(a.dtype, N + 2, N, P);
        const tensor input = part(memory, AT(1, 0, 0), N, N, P), out = part(memory, AT(shift, 0, 0), N, N, P);
        for (int k = 0; k < COUNT(functions); k++) {
            describe("function %d, shift %d", k, shift);
            OK(functions[k](&a, NULL, &expected));
            OK(functions[k](TENSOR(assign(input, a)), NULL, &out));
            BELOW(distance(out, expected), 1e-12);
        }
        describe("product and qr, shift %d", shift);
        OK(tsketch_product(&a, &a, NULL, &expected));
        OK(tsketch_product(TENSOR(assign(input, a)), &input, NULL, &out));
        BELOW(distance(out, expected), 1e-12);
        OK(tsketch_qr(&a, NULL, &expected, NULL));
        OK(tsketch_qr(TENSOR(assign(input, a)), NULL, &out, NULL));
        BELOW(distance(out, expected), 1e-12);
    }
}

TEST(options_of_an_older_header_are_not_touched_beyond_their_size) {
    const tensor a = noise(TSKETCH_FLOAT64, M, N, P, 1), expected = consumed(approximated(a, "rank=3"));
    for (size_t size = offsetof(tsketch_options, tol); size < sizeof(tsketch_options); size += 8) {
        describe("size %d", (int)size);
        // Valgrind watches the end of the first, and the second shows a read beyond it without valgrind.
        unsigned char *exact = scratch(size),
                      *padded = memset(scratch(sizeof(tsketch_options)), 0x55, sizeof(tsketch_options));
        for (int k = 0; k < 2; k++) {
            tsketch_options *options = (tsketch_options *)(k ? padded : exact);
            tsketch_factors *factors;
            OK(tsketch_options_init(options, size));
            OK(tsketch_options_set(options, "rank", "3"));
            if (size < offsetof(tsketch_options, tube_transforms))
                REFUSED(tsketch_options_set_matrix(options, "pilot", TENSOR(frontal(a, 0))), VALUE,
                        "newer header");
            if (size < offsetof(tsketch_options, tube_matrices) + sizeof options->tube_matrices)
                REFUSED(tsketch_options_add_transform(options, "dft", NULL), VALUE, "newer header");
            OK(tsketch_approximate(&a, options, &factors));
            BELOW(distance(consumed(factors), expected), 1e-14);
        }
        for (size_t byte = size; byte < sizeof(tsketch_options); byte++) CHECK(padded[byte] == 0x55);
    }
}

TEST(options_that_were_never_initialised_or_are_too_new_are_refused) {
    tsketch_options options = {.rank = 3};
    tsketch_factors *factors;
    REFUSED(tsketch_approximate(TENSOR(zeros(TSKETCH_FLOAT64, M, N, P)), &options, &factors), VALUE,
            "tsketch_options_init");
    REFUSED(tsketch_options_init(&options, sizeof options + 8), VALUE, "as new as the header");
}
