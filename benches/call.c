// call FILE M N P RANK: the best of 7 times of the C call, in seconds, on column-major doubles.
#define _POSIX_C_SOURCE 200809L
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <tsketch.h>

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

int main(int argc, char **argv) {
    if (argc != 6) return 2;
    int64_t m = atoll(argv[2]), n = atoll(argv[3]), p = atoll(argv[4]);
    size_t count = (size_t)(m * n * p);
    double *data = malloc(count * sizeof *data), best = 1e30;
    FILE *file = fopen(argv[1], "rb");
    if (!data || !file || fread(data, sizeof *data, count, file) != count) return 1;
    fclose(file);

    tsketch_tensor a = tsketch_column_major(data, TSKETCH_FLOAT64, m, n, p);
    tsketch_options options;
    tsketch_options_init(&options, sizeof options);
    options.rank = atoll(argv[5]);
    for (int run = 0; run < 7; run++) {
        tsketch_factors *factors;
        double start = now();
        if (tsketch_approximate(&a, &options, &factors)) return 1;
        double seconds = now() - start;
        best = seconds < best ? seconds : best;
        tsketch_factors_free(factors);
    }
    free(data);
    printf("%.6f\n", best);
    return 0;
}
