// Reads bytes as a sequence of calls. Values may be anything, but every pointer is null or valid, and each
// tensor has a heap block of exactly its size, so that the sanitizer sees any access beyond it.

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tsketch.h"

#define PICK(...) ((const int64_t[]){__VA_ARGS__})[below(sizeof((int64_t[]){__VA_ARGS__}) / sizeof(int64_t))]
#define ANY(array) (array)[below(sizeof(array) / sizeof *(array))]
// Stores the handle that `call` leaves in `made`, which it must do exactly when it succeeds.
#define REPLACE(type, slot, call)                                       \
    do {                                                                \
        tsketch_##type *made;                                           \
        int fine = ok(call);                                            \
        require(fine == (made != NULL), "a handle comes with success"); \
        if (fine) {                                                     \
            tsketch_##type##_free(slot);                                \
            (slot) = made;                                              \
        }                                                               \
    } while (0)

enum { MOST_BLOCKS = 4096, MOST_CALLS = 24, MOST_SLICES = 32 };

static const double NUMBERS[] = {1, 0, -1, 0.5, 1e-3, 1e-13, 1e-42, 1e37, 1e-310, 1e306, INFINITY, NAN};

static const uint8_t *next, *end;
static void *blocks[MOST_BLOCKS];
static int block_count, fourth;
static int64_t m, n, p;
static tsketch_options options;
static tsketch_factors *factors;
static tsketch_sketch *sketches[2];
static tsketch_passes *passes[2];

static int below(int limit) { return next < end ? *next++ % limit : 0; }

static int rarely(void) { return below(32) == 31; }

static void require(int condition, const char *promise) {
    if (!condition) {
        fprintf(stderr, "broken: %s; the last error is \"%s\"\n", promise, tsketch_last_error());
        abort();
    }
}

static int ok(tsketch_status status) {
    require(status >= TSKETCH_OK && status < TSKETCH_ERROR_INTERNAL, "no call is a fault");
    require(status == TSKETCH_OK || *tsketch_last_error(), "a failure has a message");
    return status == TSKETCH_OK;
}

static void *block(size_t size) {
    require(block_count < MOST_BLOCKS, "the driver has room");
    return blocks[block_count++] = calloc(size, 1);
}

static int64_t usually(int64_t value) {
    return rarely() ? PICK(0, 1, 2, 7, -1, -2, INT64_C(1) << 31, INT64_MAX, INT64_MIN) : value;
}

static tsketch_dtype any_dtype(void) { return rarely() ? PICK(0, -1, 14) : 1 + below(13); }

static void put(char *at, tsketch_dtype dtype, double value) {
    const double wide[] = {value, -value / 3};
    const float narrow[] = {value, -value / 3};
    int single = dtype == TSKETCH_FLOAT32 || dtype == TSKETCH_COMPLEX64;
    memcpy(at, single ? (const void *)narrow : wide, tsketch_dtype_size(dtype));
}

// Of about the given shape, in any layout. The data is null for a shape that no block could hold.
static const tsketch_tensor *tensor_of(tsketch_dtype dtype, int64_t rows, int64_t cols, int64_t slices) {
    tsketch_tensor *t = block(sizeof *t);
    *t = (tsketch_tensor){NULL, dtype, {rows, cols, slices}, {0}};
    int layout = below(256), style = below(256), odd = rarely();
    if (odd) t->shape[below(3)] = PICK(0, 1, 2, 7, -1, INT64_MAX);
    int64_t size = tsketch_dtype_size(dtype), reach = size, first = layout >> 7;
    for (int turn = 0; turn < 3; turn++) {
        int axis = (layout + (layout & 4 ? 3 - turn : turn)) % 3;
        if (t->shape[axis] < 1 || t->shape[axis] > 64) return odd && below(2) ? NULL : t;
        int64_t step = odd && below(2) ? 0 : reach + (layout >> 6 & 1), span = step * (t->shape[axis] - 1);
        int backwards = layout >> (3 + turn) & 1;
        t->strides[axis] = backwards ? -step : step;
        first += backwards ? span : 0;
        reach += span;
    }
    t->data = (char *)block(reach + (layout >> 7)) + first;
    double scale = style & 1 ? ANY(NUMBERS) : 1, last = style & 2 ? ANY(NUMBERS) : scale;
    const int64_t *shape = t->shape, count = shape[0] * shape[1] * shape[2];
    for (int64_t at = 0; at < count; at++) {
        int64_t i = at % shape[0], j = at / shape[0] % shape[1], k = at / shape[0] / shape[1];
        double value = style & 4 ? 1 : style & 8 ? i == j : sin(style + (style & 16 ? at : at * at));
        put((char *)t->data + i * t->strides[0] + j * t->strides[1] + k * t->strides[2], dtype,
            value * (at == count - 1 ? last : scale));
    }
    return t;
}

// In a run of order 4, the slices lie along the first and the last axis.
static tsketch_axes axes_of(int64_t rows, int64_t cols, int64_t slices) {
    int64_t last = slices % 2 ? 1 : 2;
    return (tsketch_axes){4, {slices / last, rows, cols, last}, {usually(1), 2}};
}

static const tsketch_tensor *tensor(int64_t rows, int64_t cols, int64_t slices) {
    const tsketch_tensor *t = tensor_of(any_dtype(), rows, cols, slices);
    if (!fourth || !t || rarely()) return t;
    tsketch_ndtensor *nd = block(sizeof *nd);
    tsketch_tensor *view = block(sizeof *view);
    const tsketch_axes axes = axes_of(t->shape[0], t->shape[1], t->shape[2]);
    const int64_t *step = t->strides;
    *nd = (tsketch_ndtensor){t->data, t->dtype, axes, {axes.shape[3] * step[2], step[0], step[1], step[2]}};
    if (rarely()) nd->axes.order = PICK(-1, 1, 9);
    *view = tsketch_nd(nd);
    return view;
}

static const int64_t *offset(void) {
    int64_t *at = block((3 + fourth) * sizeof *at);
    at[below(3 + fourth)] = usually(below(2));
    return below(2) ? at : NULL;
}

// Reads the result and the sketch from inside another call, and now and then cancels that call.
static int32_t progress(double fraction, void *data) {
    require(fraction >= 0 && fraction <= 1 && data == &options, "progress gets a fraction and its data");
    tsketch_info info;
    ok(tsketch_factors_info(factors, &info));
    ok(tsketch_sketch_scale(sketches[0], 1));
    return rarely();
}

static void set_option(void) {
    static const char *const pairs[][2] = {
        {"method", "two-sided"}, {"method", "t-svd"}, {"method", "rt-svd"}, {"method", "t-sketch"},
        {"transform", "dft"}, {"transform", "u"}, {"transform", "matrix"}, {"operator", "srht"},
        {"operator", "count"}, {"operator", "sparse-sign"}, {"pilot", "first"}, {"pilot", "mean"},
        {"pilot", "none"}, {"safeguard", "off"}, {"seed", "18446744073709551615"}, {"tol", "nan"},
        {"rank", "99999999999999999999"}, {"\xff", ""}, {NULL, "1"}, {"rank", NULL},
        {"transform", "dft,dft"}, {"transform", "u,dft"}, {"transform", "dct,matrix"},
    };
    int64_t *numbers[] = {&options.rank, &options.core_size, &options.oversample, &options.power_iters,
                          &options.threads, &options.safeguard};
    int32_t *codes[] = {&options.method, &options.transform, &options.operator_kind, &options.pilot};
    const char *const *pair = ANY(pairs);
    switch (below(11)) {
    case 4: *ANY(numbers) = usually(below(12)); break;
    case 5: *ANY(codes) = below(8) - 1; break;
    case 6: options.rank = TSKETCH_UNSET, options.tol = ANY(NUMBERS); break;
    case 7: ok(tsketch_options_set_matrix(&options, "transform", tensor(p, p, 1))); break;
    case 10: ok(tsketch_options_add_transform(&options, "matrix", tensor_of(any_dtype(), 2, 2, 1))); break;
    case 8: ok(tsketch_options_set_matrix(&options, "pilot", tensor(m, n, 1))); break;
    case 9:
        if (rarely()) options.size = below(256);
        ok(tsketch_options_set_progress(&options, progress, &options));
        if (options.size < sizeof options) options.progress = NULL;
        break;
    default: ok(tsketch_options_set(&options, pair[0], pair[1]));
    }
}

// What the library has made, it must load again.
#define RELOAD(type, from, to)                                                    \
    do {                                                                          \
        tsketch_bytes *bytes;                                                     \
        const void *data;                                                         \
        size_t size;                                                              \
        if (!ok(tsketch_##type##_to_bytes(from, &bytes))) break;                  \
        ok(tsketch_bytes_view(bytes, &data, &size));                              \
        tsketch_##type##_free(to);                                                \
        require(ok(tsketch_##type##_from_bytes(data, size, &(to))), "it reloads"); \
        tsketch_bytes_free(bytes);                                                \
    } while (0)

static void rebuild(tsketch_info info) {
    int64_t slices = info.shape[2], *ranks = block(slices * sizeof *ranks);
    tsketch_tensor *parts = block(3 * slices * sizeof *parts);
    require(ok(tsketch_factors_ranks(factors, ranks, slices)), "a result has its ranks");
    for (int64_t i = 0; i < 3 * slices; i++) {
        int64_t rank = ranks[i / 3], rows = i % 3 == 1 ? rank : info.shape[i % 3 / 2];
        void *data = block(rows * rank * tsketch_dtype_size(info.factor_dtype));
        parts[i] = tsketch_row_major(data, info.factor_dtype, rows, rank, 1);
        if (i % 3 == 2) ok(tsketch_factors_slice(factors, i / 3, parts + i - 2, parts + i - 1, parts + i));
    }
    const tsketch_tensor *matrix = info.matrix_dtype ? tensor_of(info.matrix_dtype, slices, slices, 1) : NULL;
    ok(tsketch_factors_transform_matrix(factors, matrix));
    const tsketch_tensor *foreign = rarely() ? tensor(m, info.max_rank, 1) : NULL;
    if (foreign) parts[below(3 * slices)] = *foreign;
    if (rarely()) info.norm = ANY(NUMBERS), info.rel_error = ANY(NUMBERS);
    if (rarely()) info.transform = below(6), info.source_dtype = any_dtype();
    info.shape[0] = usually(info.shape[0]);
    REPLACE(factors, factors, tsketch_factors_from_parts(&info, matrix, parts, &options, &made));
}

static void use_factors(void) {
    tsketch_info info = {0};
    ok(tsketch_factors_info(factors, &info));
    int64_t r = info.max_rank, slices = info.shape[2], room = below(10);
    double error, psnr;
    switch (below(8)) {
    case 0:
        ok(tsketch_factors_reconstruct(factors, offset(), &options, tensor(m - below(2), n, slices)));
        break;
    case 1:
        ok(tsketch_factors_compare(factors, tensor(m, n, slices), offset(), &options, &error, &psnr));
        break;
    case 2: REPLACE(factors, factors, tsketch_factors_truncate(factors, &options, &made)); break;
    case 3:
        ok(tsketch_factors_svd(factors, &options, tensor(m, r, slices), tensor(r, r, slices),
                               tensor(n, r, slices)));
        break;
    case 4: ok(tsketch_factors_singular_values(factors, &options, block(8 * room), room)); break;
    case 5: ok(tsketch_factors_ranks(factors, block(8 * room), room)); break;
    case 6: ok(tsketch_factors_slice(factors, usually(0), tensor(m, r, 1), tensor(r, r, 1), NULL)); break;
    default:
        if (factors && slices <= MOST_SLICES) rebuild(info);
    }
}

static void use_sketch(void) {
    int which = below(2);
    tsketch_sketch *sketch = sketches[which];
    const char *signature;
    void *state;
    int64_t count;
    tsketch_dtype dtype;
    int64_t *indices;
    tsketch_axes axes = axes_of(usually(m), n, p);
    switch (below(9)) {
    case 0:
        count = below(2) ? TSKETCH_UNSET : p;
        if (count < 0) axes.shape[3 * below(2)] = count;
        REPLACE(sketch, sketches[which],
                fourth ? tsketch_sketch_new_nd(&axes, any_dtype(), &options, &made)
                       : tsketch_sketch_new(usually(m), n, count, any_dtype(), &options, &made));
        break;
    case 8:
        // `tensor_of` makes at most 64 values.
        indices = block(64 * 4 * sizeof *indices);
        for (int i = 0; i < 12; i++) indices[i] = usually(below(2));
        ok(tsketch_sketch_add_entries(sketch, indices, tensor_of(any_dtype(), 3, 1, 1), &options));
        break;
    case 1: ok(tsketch_sketch_add(sketch, tensor(m - below(2), n, p - below(2)), offset(), &options)); break;
    case 2: ok(tsketch_sketch_scale(sketch, ANY(NUMBERS))); break;
    case 3: ok(tsketch_sketch_merge(sketch, ANY(sketches))); break;
    case 4: REPLACE(factors, factors, tsketch_sketch_finalize(sketch, &options, &made)); break;
    case 5: RELOAD(sketch, sketch, sketches[!which]); break;
    case 6:
        if (ok(tsketch_sketch_state(sketch, &state, &count, &dtype)) && count > 0)
            put((char *)state + (count - 1) * below(256) / 255 * tsketch_dtype_size(dtype), dtype,
                ANY(NUMBERS));
        break;
    default:
        ok(tsketch_sketch_info(sketch, block(3 * sizeof count), NULL, &count, &dtype));
        if (ok(tsketch_sketch_signature(sketch, &signature))) ok(tsketch_check_signatures(signature, "a=b"));
    }
}

static void use_passes(void) {
    tsketch_passes *either = ANY(passes);
    const tsketch_tensor *a;
    const char *signature;
    double *state;
    int64_t count;
    const tsketch_axes axes = axes_of(m, usually(n), p);
    switch (below(8)) {
    case 0:
        REPLACE(passes, passes[0],
                fourth ? tsketch_passes_new_nd(&axes, any_dtype(), &options, &made)
                       : tsketch_passes_new(m, usually(n), p, any_dtype(), &options, &made));
        break;
    case 1:
        a = tensor(m, n, p);
        for (int left = 1 + below(8); left > 0; left--) {
            ok(tsketch_passes_add(either, a, NULL, &options));
            ok(tsketch_passes_advance(either, &options));
        }
        break;
    case 2: ok(tsketch_passes_add(either, tensor(m - below(2), n, p), offset(), &options)); break;
    case 3: ok(tsketch_passes_advance(either, &options)); break;
    case 4: REPLACE(factors, factors, tsketch_passes_finish(either, &options, &made)); break;
    case 5: RELOAD(passes, passes[0], passes[1]); break;
    case 6:
        if (ok(tsketch_passes_state(either, &state, &count)))
            state[(count - 1) * below(256) / 255] = ANY(NUMBERS);
        break;
    default:
        ok(tsketch_passes_info(either, NULL, &count));
        ok(tsketch_passes_signature(either, &signature));
    }
}

static void use_algebra(void) {
    const tsketch_tensor *a = tensor(m, n, p);
    int64_t r = m < n ? m : n, rank = usually(1 + below(r));
    double rtol = below(2) ? ANY(NUMBERS) : TSKETCH_UNSET, value;
    tsketch_dtype dtype;
    switch (below(14)) {
    case 0: ok(tsketch_forward(a, &options, below(2) ? a : tensor(m, n, p))); break;
    case 1: ok(tsketch_backward(a, &options, below(2) ? a : tensor(m, n, p))); break;
    case 2: ok(tsketch_u_matrix(a, &options, tensor(p, p, 1))); break;
    case 3: ok(tsketch_product(a, tensor(n, n, p), &options, below(2) ? a : tensor(m, n, p))); break;
    case 4: ok(tsketch_transpose(a, &options, tensor(n, m, p))); break;
    case 5: ok(tsketch_identity(&options, a)); break;
    case 6: ok(tsketch_inverse(a, &options, a)); break;
    case 7: ok(tsketch_pinv(a, rtol, &options, tensor(n, m, p))); break;
    case 8: ok(tsketch_qr(a, &options, tensor(m, r, p), tensor(r, n, p))); break;
    case 9: ok(tsketch_svd(a, rank, &options, tensor(m, rank, p), tensor(rank, rank, p), NULL)); break;
    case 10: ok(tsketch_singular_values(a, &options, block(8 * r), r - below(2))); break;
    case 11:
        ok(tsketch_tail_energy(a, rank, &options, &value));
        ok(tsketch_tubal_rank(a, rtol, &options, &rank));
        break;
    case 12: ok(tsketch_compare(a, tensor(m, n, p), &options, &value, NULL)); break;
    default:
        ok(tsketch_result_dtype(any_dtype(), any_dtype(), &options, &dtype));
        ok(tsketch_transformed_dtype(any_dtype(), &options, &dtype));
    }
}

static void reset_options(void) {
    tsketch_options_init(&options, sizeof options);
    options.rank = 1 + below(4);
}

static void approximate(void) {
    REPLACE(factors, factors, tsketch_approximate(tensor(m, n, p), &options, &made));
}

void drive_c_abi(const uint8_t *data, size_t size) {
    static void (*const steps[])(void) = {approximate, set_option, set_option,  use_factors,
                                          use_sketch,  use_passes, use_algebra, reset_options};
    next = data, end = data + size;
    m = PICK(3, 1, 2, 5, 9, 40), n = PICK(3, 1, 2, 5, 9, 33), p = 1 + below(6), fourth = below(2);
    reset_options();
    for (int calls = 0; next < end && calls < MOST_CALLS; calls++) {
        const tsketch_factors *before = factors;
        ANY(steps)();
        if (factors != before) RELOAD(factors, factors, factors);
    }
    tsketch_factors_free(factors), factors = NULL;
    for (int i = 0; i < 2; i++) {
        tsketch_sketch_free(sketches[i]), sketches[i] = NULL;
        tsketch_passes_free(passes[i]), passes[i] = NULL;
    }
    while (block_count > 0) free(blocks[--block_count]);
}
