// The C runner; see README.md.

#include <stdio.h>

#include "../c/dense.h"

static const char *directory;
static char **languages, line[512];

static double entry(int64_t i, int64_t j, int64_t t) {
    return ((i + 1) * (j + 2) + 7 * t) % 64 + i % 16 * (j % 8) + (i * i + 3 * j * j + 5 * i * j * t + t) % 13;
}

static tsketch_dtype dtype_named(const char *name) {
    const char *const names[] = {"float64", "float32", "complex128", "complex64", "uint8", "uint16",
                                 "uint32",  "uint64",  "int8",       "int16",     "int32", "int64"};
    for (int k = 0; k < COUNT(names); k++)
        if (strcmp(name, names[k]) == 0) return TSKETCH_FLOAT64 + k;
    return 0;
}

static tsketch_options options_for(tensor a, char *words) {
    const tensor l = zeros(TSKETCH_FLOAT64, a.shape[2], a.shape[2], 1), last = frontal(a, a.shape[2] - 1);
    EACH (l) set(l, i, j, 0, 2 * (j == i) + (j == i + 1));
    tsketch_options options = parse_options("");
    for (char *value; (value = strsep(&words, " "));) {
        const char *name = strsep(&value, "=");
        if (strcmp(value, "matrix") != 0) OK(tsketch_options_set(&options, name, value));
        else OK(tsketch_options_set_matrix(&options, name, strcmp(name, "pilot") == 0 ? &last : &l));
    }
    return options;
}

static const char *path_of(const char *language, const char *name) {
    static char path[4096];
    snprintf(path, sizeof path, "%s/%s-%s.npz", directory, language, name);
    return path;
}

static const int64_t *ranks_of(const tsketch_factors *factors, int64_t p) {
    int64_t *ranks = scratch(p * sizeof *ranks);
    OK(tsketch_factors_ranks(factors, ranks, p));
    return ranks;
}

TEST(conformance_case) {
    char name[64], type[16], words[256];
    int m, n, p;
    double tolerance;
    if (!CHECK(sscanf(line, "%63s %d %d %d %15s %lf %255[^\n]", name, &m, &n, &p, type, &tolerance, words) ==
               7))
        return;
    describe("%s", name);
    const tensor a = zeros(dtype_named(type), m, n, p);
    EACH (a) set(a, i, j, t, entry(i, j, t) + I * entry(j, i, t + 1));
    const tsketch_options options = options_for(a, words);
    tsketch_factors *own, *other;
    OK(tsketch_approximate(&a, &options, &own));
    OK(tsketch_factors_save(own, path_of("c", name)));
    for (char **language = languages; *language; language++) {
        describe("%s from %s", name, *language);
        if (!OK(tsketch_factors_load(path_of(*language, name), &other))) continue;
        CHECK(memcmp(ranks_of(other, p), ranks_of(own, p), p * sizeof(int64_t)) == 0);
        BELOW(fabs(info_of(other).rel_error - info_of(own).rel_error), tolerance);
        BELOW(distance(consumed(other), reconstruction(own)), tolerance);
    }
    tsketch_factors_free(own);
}

int main(int argc, char **argv) {
    FILE *cases = argc >= 3 ? fopen(argv[1], "r") : NULL;
    if (!cases || !fgets(line, sizeof line, cases)) {
        fprintf(stderr, "usage: %s CASES DIR [LANGUAGE...]\n", argv[0]);
        return 2;
    }
    directory = argv[2];
    languages = argv + 3;
    tally counts = {0, 0};
    while (fgets(line, sizeof line, cases)) ++*(run_tests(NULL).failed ? &counts.failed : &counts.passed);
    fclose(cases);
    return summarize("conformance in C", counts);
}
