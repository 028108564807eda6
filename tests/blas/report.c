// Prints the BLAS in use, or why it is unfit. In that case it shows that a computation is refused too.

#include <stdio.h>
#include <tsketch.h>

int main(void) {
    const char *name, *kernel;
    int64_t threads, rank;
    if (tsketch_blas_info(&name, &kernel, &threads) == TSKETCH_OK) {
        printf("%s; kernel %s; %d threads\n", name, kernel, (int)threads);
        return 0;
    }
    const double values[4] = {1, 2, 3, 4};
    const tsketch_tensor a = tsketch_row_major(values, TSKETCH_FLOAT64, 2, 2, 1);
    const tsketch_status status = tsketch_tubal_rank(&a, TSKETCH_UNSET, NULL, &rank);
    puts(tsketch_last_error());
    return status;
}
