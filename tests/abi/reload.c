// reload LIBRARY: loads, uses and unloads the library again and again, as a host does with a plug-in.

#include <dirent.h>
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tsketch.h>
#include <unistd.h>

enum { ROUNDS = 40, SETTLED = 5, N = 24, MOST_GROWTH = 16 << 20 };

static void require(int holds, const char *fact) {
    if (holds) return;
    fprintf(stderr, "FAILED: %s\n", fact);
    exit(1);
}

#define FIND(name)             \
    __typeof__(&name) name##_; \
    require((*(void **)&name##_ = dlsym(library, #name)) != NULL, #name " is exported")

// The thread ends after the unloading, when the destructor of its error message must still be there.
static void *load_use_and_unload(void *path) {
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    require(library != NULL, "the library loads");
    FIND(tsketch_row_major);
    FIND(tsketch_tubal_rank);
    FIND(tsketch_last_error);

    double values[N][N];
    int64_t rank = 0;
    for (int i = 0; i < N; i++)
        for (int j = 0; j < N; j++) values[i][j] = i + j;
    const tsketch_tensor a = tsketch_row_major_(values, TSKETCH_FLOAT64, N, N, 1);
    require(!tsketch_tubal_rank_(&a, 1e-10, NULL, &rank) && rank == 2, "the rank of i + j is 2");
    require(tsketch_tubal_rank_(NULL, 0, NULL, &rank) && strstr(tsketch_last_error_(), "null"),
            "a failure has a message");
    require(dlclose(library) == 0, "the library unloads");
    return NULL;
}

static long mapped_bytes(void) {
    long pages = 0;
    FILE *file = fopen("/proc/self/statm", "r");
    require(file && fscanf(file, "%ld", &pages) == 1 && fclose(file) == 0, "/proc tells the size");
    return pages * sysconf(_SC_PAGESIZE);
}

static int threads(void) {
    int count = 0;
    DIR *tasks = opendir("/proc/self/task");
    require(tasks != NULL, "/proc lists the threads");
    for (const struct dirent *task; (task = readdir(tasks));) count += task->d_name[0] != '.';
    closedir(tasks);
    return count;
}

int main(int argc, char **argv) {
    require(argc == 2, "the library is named");
    load_use_and_unload(argv[1]);
    require(threads() == 1, "no thread outlives a call");
    long settled = 0;
    for (int round = 0; round < ROUNDS; round++) {
        pthread_t thread;
        require(!pthread_create(&thread, NULL, load_use_and_unload, argv[1]) && !pthread_join(thread, NULL),
                "a thread runs");
        if (round == SETTLED) settled = mapped_bytes();
    }
    require(mapped_bytes() - settled < MOST_GROWTH, "the address space does not grow with each load");
    return 0;
}
