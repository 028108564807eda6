// The C runner; see README.md.

#include "../c/dense.h"
#include "cases.h"

static const char *directory;
static char **languages;

// The current case. Its tensors are held as one row-major column, of which `shaped` restores the axes.
static tsketch_axes axes;
static int64_t size, slices, rows;
static double tolerance;

// What the options of the case stand for.
static tsketch_options options;
static tsketch_recovery recovery;
static const char *threshold;
static bool by_entries;
static tensor gaps;

static tsketch_dtype dtype_named(const char *name) {
    const char *const names[] = {"float64", "float32", "complex128", "complex64", "uint8", "uint16",
                                 "uint32",  "uint64",  "int8",       "int16",     "int32", "int64"};
    for (int k = 0; k < COUNT(names); k++)
        if (strcmp(name, names[k]) == 0) return TSKETCH_FLOAT64 + k;
    return 0;
}

static tensor blank(tsketch_dtype dtype) { return zeros(dtype, size, 1, 1); }

static const tensor *shaped(tensor a) {
    tsketch_ndtensor *nd = scratch(sizeof *nd);
    tensor *view = scratch(sizeof *view);
    *nd = tsketch_nd_row_major(a.data, a.dtype, axes.order, axes.shape);
    nd->axes = axes;
    *view = *column("shape") ? tsketch_nd(nd)
                             : tsketch_row_major(a.data, a.dtype, axes.shape[0], axes.shape[1], slices);
    return view;
}

static tensor case_tensor(void) {
    axes = case_axes();
    size = 1;
    for (int axis = 0; axis < axes.order; axis++) size *= axes.shape[axis];
    const int64_t m = axes.shape[axes.slice_axes[0]], n = axes.shape[axes.slice_axes[1]];
    slices = size / m / n, rows = m < n ? m : n;
    const tensor a = blank(dtype_named(column("dtype")));
    for (int64_t k = 0, index[TSKETCH_MAX_ORDER], at[3]; k < size; k++) {
        locate(&axes, k, index, at);
        set(a, k, 0, 0, entry(at[0], at[1], at[2]) + I * entry(at[1], at[0], at[2] + 1));
    }
    return a;
}

static void set_transforms(char *names) {
    const bool each = strchr(names, ',');
    for (int axis = 0; names; axis++) {
        if (axis == axes.slice_axes[0] || axis == axes.slice_axes[1]) continue;
        const char *name = next_word(&names, ",");
        const tensor l = zeros(TSKETCH_FLOAT64, axes.shape[axis], axes.shape[axis], 1);
        const tensor *matrix = strcmp(name, "matrix") == 0 ? &l : NULL;
        EACH (l) set(l, i, j, 0, 2 * (j == i) + (j == i + 1));
        if (each) OK(tsketch_options_add_transform(&options, name, matrix));
        else if (matrix) OK(tsketch_options_set_matrix(&options, "transform", matrix));
        else OK(tsketch_options_set(&options, "transform", name));
    }
}

static void set_missing(tensor a, const char *marker) {
    const bool by_mask = strcmp(marker, "mask") == 0, by_nan = strcmp(marker, "nan") == 0;
    EACH (a) {
        const double value = creal(get(a, i, j, t));
        set(gaps, i, j, t, by_mask || by_nan ? fmod(value, 3) == 0 : value == atof(marker));
        if (by_nan && get(gaps, i, j, t)) set(a, i, j, t, NAN);
    }
    if (by_mask) OK(tsketch_options_set_matrix(&options, "missing", shaped(gaps)));
    else OK(tsketch_options_set(&options, "missing", marker));
}

static void read_options(tensor a) {
    options = parse_options("");
    OK(tsketch_recovery_init(&recovery, sizeof recovery));
    recovery.keep_slice_axes = 1;
    by_entries = false;
    gaps = blank(TSKETCH_BOOL);
    for (char *words = strcpy(scratch(sizeof row), column("options")), *value;
         (value = next_word(&words, " "));) {
        const char *name = next_word(&value, "=");
        double smooth[TSKETCH_MAX_ORDER];
        if (strcmp(name, "transform") == 0) set_transforms(value);
        else if (strcmp(name, "missing") == 0) set_missing(a, value);
        else if (strcmp(name, "route") == 0) by_entries = true;
        else if (strcmp(name, "threshold") == 0) threshold = value;
        else if (strcmp(name, "weight") == 0) recovery.weight = atof(value);
        else if (strcmp(name, "max_steps") == 0) recovery.max_steps = atoi(value);
        else if (strcmp(name, "smooth") == 0) {
            recovery.smooth = 0;
            for (int k = numbers(value, smooth, COUNT(smooth)); k-- > 0;)
                recovery.smooth |= 1 << (int)smooth[k];
        } else if (strcmp(value, "matrix") == 0)
            OK(tsketch_options_set_matrix(&options, name, TENSOR(frontal(*shaped(a), slices - 1))));
        else OK(tsketch_options_set(&options, name, value));
    }
}

static const char *path_of(const char *language, const char *ending) {
    static char path[4096];
    snprintf(path, sizeof path, "%s/%s-%s.%s", directory, language, column("name"), ending);
    return path;
}

static const int64_t *ranks_of(const tsketch_factors *factors) {
    int64_t *ranks = scratch(slices * sizeof *ranks);
    OK(tsketch_factors_ranks(factors, ranks, slices));
    return ranks;
}

static tensor values_of(const tsketch_factors *factors) {
    const tensor out = blank(TSKETCH_COMPLEX128);
    OK(tsketch_factors_reconstruct_filled(factors, NULL, NULL, shaped(out)));
    return out;
}

static void check_gaps(const tsketch_factors *factors) {
    const tensor found = zeros_like(gaps);
    OK(tsketch_factors_missing(factors, NULL, NULL, shaped(found)));
    CHECK(memcmp(found.data, gaps.data, size) == 0);
}

static tsketch_factors *from_odd_entries(tensor a) {
    int64_t *indices = scratch(size * axes.order * sizeof *indices), count = 0, at[3];
    const tensor values = blank(a.dtype);
    EACH (a) {
        if (fmod(creal(get(a, i, 0, 0)), 2) == 0) continue;
        locate(&axes, i, indices + count * axes.order, at);
        set(values, count++, 0, 0, get(a, i, 0, 0));
    }
    tsketch_sketch *sketch;
    tsketch_factors *factors;
    OK(tsketch_sketch_new_nd(&axes, a.dtype, &options, &sketch));
    OK(tsketch_sketch_add_entries(sketch, indices, TENSOR(part(values, AT(0, 0, 0), count, 1, 1)), NULL));
    OK(tsketch_sketch_finalize(sketch, NULL, &factors));
    tsketch_sketch_free(sketch);
    return factors;
}

static void check_approximation(tensor a) {
    tsketch_factors *own, *other;
    if (by_entries) own = from_odd_entries(a);
    else OK(tsketch_approximate(shaped(a), &options, &own));
    OK(tsketch_factors_save(own, path_of("c", "npz")));
    check_gaps(own);
    for (char **language = languages; *language; language++) {
        describe("%s from %s", column("name"), *language);
        if (!OK(tsketch_factors_load(path_of(*language, "npz"), &other))) continue;
        CHECK(memcmp(ranks_of(other), ranks_of(own), slices * sizeof(int64_t)) == 0);
        BELOW(fabs(info_of(other).rel_error - info_of(own).rel_error), tolerance);
        BELOW(distance(values_of(other), values_of(own)), tolerance);
        check_gaps(other);
        tsketch_factors_free(other);
    }
    tsketch_factors_free(own);
}

static void check_archive(tensor a, const char *language) {
    describe("%s from %s", column("name"), language);
    FILE *file = fopen(path_of(language, "tsk"), "rb");
    if (!CHECK(file != NULL)) return;
    const size_t room = 32 * size + 1024;
    void *data = scratch(room);
    const size_t length = fread(data, 1, room, file);
    fclose(file);
    const tensor b = zeros_like(a);
    tsketch_compact *archive;
    tsketch_factors *factors;
    OK(tsketch_compact_open(data, length, NULL, &archive));
    OK(tsketch_decompress(archive, NULL, NULL, shaped(b), NULL));
    tsketch_compact_free(archive);
    BELOW(distance(b, a), options.tol);
    OK(tsketch_factors_load(path_of(language, "tsk"), &factors));
    CHECK(info_of(factors).shape[0] * info_of(factors).shape[1] * info_of(factors).shape[2] == size);
    BELOW(fabs(info_of(factors).rel_error - distance(b, a)), tolerance + 1e-14);
    tsketch_factors_free(factors);
}

static void check_compact(tensor a) {
    tsketch_bytes *bytes;
    const void *data;
    size_t length;
    if (!OK(tsketch_compress(shaped(a), &options, &bytes))) return;
    OK(tsketch_bytes_view(bytes, &data, &length));
    OK(tsketch_bytes_write(data, length, path_of("c", "tsk")));
    tsketch_bytes_free(bytes);
    check_archive(a, "c");
    for (char **language = languages; *language; language++) check_archive(a, *language);
}

static void shrink(const tensor *a, const tensor *out) {
    double *values = scratch(rows * slices * sizeof *values);
    if (strcmp(threshold, "halve") != 0) {
        OK(tsketch_shrink(a, values, numbers(threshold, values, rows), &options, out, NULL, 0));
        return;
    }
    OK(tsketch_slice_values(a, &options, values, rows * slices));
    for (int64_t k = 0; k < rows * slices; k++) values[k] /= 2;
    const tensor halves = tsketch_column_major(values, TSKETCH_FLOAT64, rows, slices, 1);
    OK(tsketch_replace_values(a, &halves, &options, out, NULL, 0));
}

static void check_recovery(tensor a, const char *call) {
    const tensor x = blank(TSKETCH_COMPLEX128), *in = shaped(a), *out = shaped(x);
    double figure = NAN;
    if (strcmp(call, "nuclear_norm") == 0) OK(tsketch_nuclear_norm(in, &options, &figure));
    else if (strcmp(call, "spectral_norm") == 0) OK(tsketch_spectral_norm(in, &options, &figure));
    else {
        if (strcmp(call, "shrink") == 0) shrink(in, out);
        else if (strcmp(call, "complete") == 0) OK(tsketch_complete(in, &recovery, &options, out, NULL));
        else OK(tsketch_robust_pca(in, &recovery, &options, out, NULL, NULL));
        figure = distance(x, a);
    }
    BELOW(fabs(figure / atof(column("expected")) - 1), tolerance);
}

TEST(conformance_case) {
    describe("%s", column("name"));
    const tensor a = case_tensor();
    tolerance = atof(column("tolerance"));
    read_options(a);
    if (*column("call")) check_recovery(a, column("call"));
    else if (strncmp(column("name"), "compact_", 8) == 0) check_compact(a);
    else check_approximation(a);
}

static int passes(void) { return !run_tests(NULL).failed; }

int main(int argc, char **argv) {
    if (argc >= 3) directory = argv[2], languages = argv + 3;
    return run_cases(argc, argv, "C", passes);
}
