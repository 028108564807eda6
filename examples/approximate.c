// Approximates a tensor to within 1%, and rebuilds one frontal slice.
//
//     cc approximate.c $(pkg-config --cflags --libs tsketch)

#include <stdio.h>
#include <tsketch.h>

enum { M = 120, N = 80, P = 6 };

int main(void) {
    static double a[M][N][P], slice[M][N];
    for (int i = 0; i < M; i++)
        for (int j = 0; j < N; j++)
            for (int t = 0; t < P; t++) a[i][j][t] = 1.0 / (1 + i + j + t);
    tsketch_tensor input = tsketch_row_major(a, TSKETCH_FLOAT64, M, N, P);
    tsketch_tensor output = tsketch_row_major(slice, TSKETCH_FLOAT64, M, N, 1);
    const int64_t third_slice[3] = {0, 0, 2};

    tsketch_options options;
    tsketch_status status = tsketch_options_init(&options, sizeof options);
    options.tol = 0.01;

    tsketch_factors *factors = NULL;
    tsketch_info info;
    if (!status) status = tsketch_approximate(&input, &options, &factors);
    if (!status) status = tsketch_factors_info(factors, &info);
    if (!status) status = tsketch_factors_reconstruct(factors, third_slice, NULL, &output);
    tsketch_factors_free(factors);
    if (status) {
        fprintf(stderr, "tsketch: %s\n", tsketch_last_error());
        return 1;
    }
    printf("tubal rank %d, relative error %.4f\n", (int)info.max_rank, info.rel_error);
    printf("a[0][0][2] is %.3f, and about %.3f\n", a[0][0][2], slice[0][0]);
    return 0;
}
