// Tensors for tests, and the definitions that the library is held to, as plain loops.
// The memory of each tensor is `scratch`.

#ifndef DENSE_H
#define DENSE_H

#include <complex.h>
#include <math.h>
#include <string.h>

#include "check.h"

typedef tsketch_tensor tensor;

#define EACH(a)                                    \
    for (int64_t i = 0; i < (a).shape[0]; i++)     \
        for (int64_t j = 0; j < (a).shape[1]; j++) \
            for (int64_t t = 0; t < (a).shape[2]; t++)

// The address of a value, for a call that takes a pointer.
#define TENSOR(a) ((const tensor[]){a})
#define OPTIONS(words) ((const tsketch_options[]){parse_options(words)})
#define AT(i, j, t) ((const int64_t[]){i, j, t})

bool is_complex(tsketch_dtype dtype);
// What rounding may cost in this type.
double rounding(tsketch_dtype dtype);
double complex get(tensor a, int64_t i, int64_t j, int64_t t);
void set(tensor a, int64_t i, int64_t j, int64_t t, double complex value);

// Row-major.
tensor zeros(tsketch_dtype dtype, int64_t m, int64_t n, int64_t p);
tensor zeros_like(tensor a);
tensor noise(tsketch_dtype dtype, int64_t m, int64_t n, int64_t p, uint64_t seed);
// Of rank 3 in every slice under any transform, plus noise of about the relative size `level`.
tensor low_rank(tsketch_dtype dtype, int64_t m, int64_t n, int64_t p, double level);
// Returns `target`.
tensor assign(tensor target, tensor source);
tensor converted(tensor a, tsketch_dtype dtype);
tensor part(tensor a, const int64_t *offset, int64_t m, int64_t n, int64_t p);
tensor frontal(tensor a, int64_t t);

double norm(tensor a);
// |a - b| / |b|, or infinity if the shapes differ.
double distance(tensor a, tensor b);

// The matrix of TSKETCH_TRANSFORM_DCT or TSKETCH_TRANSFORM_DFT.
tensor transform_matrix(int32_t transform, int64_t p);
// Every tube times the matrix `l`.
tensor transformed(tensor a, tensor l);
// The matrix product and the conjugate transpose of each frontal slice.
tensor multiply(tensor a, tensor b);
tensor adjoint(tensor a);
tensor identities(int64_t n, int64_t p);

// Cuts the first word off `rest`, which is NULL after the last.
char *next_word(char **rest, const char *separators);
// From words such as "rank=3 method=t-svd".
tsketch_options parse_options(const char *words);
tsketch_factors *approximated(tensor a, const char *words);
tsketch_info info_of(const tsketch_factors *factors);
tensor reconstruction(const tsketch_factors *factors);
// The reconstruction of a result, which is freed.
tensor consumed(tsketch_factors *factors);

#endif
