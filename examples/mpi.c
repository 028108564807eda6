// Each rank makes a band of rows of a tensor, and all get its approximation: in several passes, then in one.
//
//     mpicc mpi.c $(pkg-config --cflags --libs tsketch) && mpirun -n 4 ./a.out

#include <tsketch_mpi.h>

enum { ROWS = 50, N = 80, P = 6 };

int main(int argc, char **argv) {
    int rank, size;
    // The library starts threads, none of which calls MPI.
    int provided;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    if (provided < MPI_THREAD_FUNNELED) {
        fprintf(stderr, "this MPI does not allow threads\n");
        MPI_Abort(MPI_COMM_WORLD, 1);
    }
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);

    static double band[ROWS][N][P];
    const int top = rank * ROWS;
    for (int i = 0; i < ROWS; i++)
        for (int j = 0; j < N; j++)
            for (int t = 0; t < P; t++) band[i][j][t] = 1.0 / (1 + top + i + j + t);
    const tsketch_mpi_block block = {tsketch_row_major(band, TSKETCH_FLOAT64, ROWS, N, P), {top, 0, 0}};

    tsketch_options options;
    tsketch_options_init(&options, sizeof options);
    options.rank = 6;
    options.threads = 1;

    const char *const methods[] = {"auto", "two-sided"};
    tsketch_status status = TSKETCH_OK;
    for (int i = 0; i < 2 && !status; i++) {
        tsketch_factors *factors;
        tsketch_mpi_error error;
        tsketch_info info;
        tsketch_options_set(&options, "method", methods[i]);
        status = tsketch_mpi_approximate(size * ROWS, N, P, TSKETCH_FLOAT64, &block, 1, &options,
                                         MPI_COMM_WORLD, &factors, &error);
        if (rank == 0 && status) fprintf(stderr, "rank %d: %s\n", error.rank, error.message);
        if (rank == 0 && !status && !tsketch_factors_info(factors, &info))
            printf("%s on %d ranks: relative error %.1e\n", methods[i], size, info.rel_error);
        tsketch_factors_free(factors);
    }
    MPI_Finalize();
    return status != TSKETCH_OK;
}
