#include "dense.h"

#include <stdlib.h>

// clang-format off
#define TYPES(X) \
    X(FLOAT64, double) X(FLOAT32, float) X(COMPLEX128, double complex) X(COMPLEX64, float complex) \
    X(UINT8, uint8_t) X(UINT16, uint16_t) X(UINT32, uint32_t) X(UINT64, uint64_t) \
    X(INT8, int8_t) X(INT16, int16_t) X(INT32, int32_t) X(INT64, int64_t) X(BOOL, bool)
// clang-format on

bool is_complex(tsketch_dtype dtype) { return dtype == TSKETCH_COMPLEX128 || dtype == TSKETCH_COMPLEX64; }

double rounding(tsketch_dtype dtype) {
    return dtype == TSKETCH_FLOAT32 || dtype == TSKETCH_COMPLEX64 ? 1e-4 : 1e-11;
}

static char *address(tensor a, int64_t i, int64_t j, int64_t t) {
    return (char *)a.data + i * a.strides[0] + j * a.strides[1] + t * a.strides[2];
}

double complex get(tensor a, int64_t i, int64_t j, int64_t t) {
#define READ(name, type)                                       \
    if (a.dtype == TSKETCH_##name) {                           \
        type element;                                          \
        memcpy(&element, address(a, i, j, t), sizeof element); \
        return element;                                        \
    }
    TYPES(READ)
    abort();
}

void set(tensor a, int64_t i, int64_t j, int64_t t, double complex value) {
#define WRITE(name, type)                                      \
    if (a.dtype == TSKETCH_##name) {                           \
        const type element = (type)value;                      \
        memcpy(address(a, i, j, t), &element, sizeof element); \
    }
    TYPES(WRITE)
}

tensor zeros(tsketch_dtype dtype, int64_t m, int64_t n, int64_t p) {
    return tsketch_row_major(scratch(m * n * p * tsketch_dtype_size(dtype)), dtype, m, n, p);
}

tensor zeros_like(tensor a) { return zeros(a.dtype, a.shape[0], a.shape[1], a.shape[2]); }

static double uniform(uint64_t *state) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return (double)(*state >> 11) / (1ull << 52) - 1;
}

tensor noise(tsketch_dtype dtype, int64_t m, int64_t n, int64_t p, uint64_t seed) {
    const tensor a = zeros(dtype, m, n, p);
    EACH (a) {
        const double real = uniform(&seed);
        set(a, i, j, t, real + I * uniform(&seed));
    }
    return a;
}

tensor low_rank(tsketch_dtype dtype, int64_t m, int64_t n, int64_t p, double level) {
    const tensor a = noise(dtype, m, n, p, 1), left = noise(dtype, m, 3, 1, 2),
                 right = noise(dtype, 3, n, p, 3);
    EACH (a) {
        double complex sum = level * get(a, i, j, t);
        for (int r = 0; r < 3; r++) sum += get(left, i, r, 0) * get(right, r, j, t);
        set(a, i, j, t, sum);
    }
    return a;
}

tensor assign(tensor target, tensor source) {
    EACH (target) set(target, i, j, t, get(source, i, j, t));
    return target;
}

tensor converted(tensor a, tsketch_dtype dtype) {
    return assign(zeros(dtype, a.shape[0], a.shape[1], a.shape[2]), a);
}

tensor part(tensor a, const int64_t *offset, int64_t m, int64_t n, int64_t p) {
    return (tensor){address(a, offset[0], offset[1], offset[2]),
                    a.dtype,
                    {m, n, p},
                    {a.strides[0], a.strides[1], a.strides[2]}};
}

tensor frontal(tensor a, int64_t t) { return part(a, AT(0, 0, t), a.shape[0], a.shape[1], 1); }

static double square(double complex value) { return creal(value * conj(value)); }

double norm(tensor a) {
    double sum = 0;
    EACH (a) sum += square(get(a, i, j, t));
    return sqrt(sum);
}

double distance(tensor a, tensor b) {
    if (memcmp(a.shape, b.shape, sizeof a.shape) != 0) return INFINITY;
    double sum = 0;
    EACH (a) sum += square(get(a, i, j, t) - get(b, i, j, t));
    return sqrt(sum) / norm(b);
}

tensor transform_matrix(int32_t transform, int64_t p) {
    const bool dft = transform == TSKETCH_TRANSFORM_DFT;
    const tensor l = zeros(dft ? TSKETCH_COMPLEX128 : TSKETCH_FLOAT64, p, p, 1);
    EACH (l)
        set(l, i, j, 0,
            dft ? cexp(-2 * acos(-1) * I * i * j / p)
                : sqrt((i ? 2.0 : 1.0) / p) * cos(acos(-1) * i * (j + 0.5) / p));
    return l;
}

tensor transformed(tensor a, tensor l) {
    const tensor out = zeros(TSKETCH_COMPLEX128, a.shape[0], a.shape[1], a.shape[2]);
    EACH (out) {
        double complex sum = 0;
        for (int64_t s = 0; s < a.shape[2]; s++) sum += get(l, t, s, 0) * get(a, i, j, s);
        set(out, i, j, t, sum);
    }
    return out;
}

tensor multiply(tensor a, tensor b) {
    const tensor out = zeros(TSKETCH_COMPLEX128, a.shape[0], b.shape[1], a.shape[2]);
    EACH (out) {
        double complex sum = 0;
        for (int64_t k = 0; k < a.shape[1]; k++) sum += get(a, i, k, t) * get(b, k, j, t);
        set(out, i, j, t, sum);
    }
    return out;
}

tensor adjoint(tensor a) {
    const tensor out = zeros(a.dtype, a.shape[1], a.shape[0], a.shape[2]);
    EACH (out) set(out, i, j, t, conj(get(a, j, i, t)));
    return out;
}

tensor identities(int64_t n, int64_t p) {
    const tensor out = zeros(TSKETCH_FLOAT64, n, n, p);
    EACH (out) set(out, i, j, t, i == j);
    return out;
}

char *next_word(char **rest, const char *separators) {
    char *word = *rest;
    if (word && (*rest = strpbrk(word, separators))) *(*rest)++ = '\0';
    return word;
}

tsketch_options parse_options(const char *words) {
    tsketch_options options;
    OK(tsketch_options_init(&options, sizeof options));
    char *rest = strcpy(scratch(strlen(words) + 1), words);
    for (char *word; (word = next_word(&rest, " ")) && *word;) {
        const char *name = next_word(&word, "=");
        OK(tsketch_options_set(&options, name, word));
    }
    return options;
}

tsketch_factors *approximated(tensor a, const char *words) {
    tsketch_factors *factors;
    OK(tsketch_approximate(&a, OPTIONS(words), &factors));
    return factors;
}

tsketch_info info_of(const tsketch_factors *factors) {
    tsketch_info info = {.dtype = TSKETCH_FLOAT64};
    OK(tsketch_factors_info(factors, &info));
    return info;
}

tensor reconstruction(const tsketch_factors *factors) {
    const tsketch_info info = info_of(factors);
    const tensor out = zeros(info.dtype, info.shape[0], info.shape[1], info.shape[2]);
    OK(tsketch_factors_reconstruct(factors, NULL, NULL, &out));
    return out;
}

tensor consumed(tsketch_factors *factors) {
    const tensor out = reconstruction(factors);
    tsketch_factors_free(factors);
    return out;
}
