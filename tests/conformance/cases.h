// Reads the tables of cases, for the C and the C++ runner; see README.md.

#ifndef CASES_H
#define CASES_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tsketch.h>

// The lines of one table: its heading, and the current case.
static char heading[512], row[512];

static double entry(int64_t i, int64_t j, int64_t t) {
    return (double)(((i + 1) * (j + 2) + 7 * t) % 64 + i % 16 * (j % 8) +
                    (i * i + 3 * j * j + 5 * i * j * t + t) % 13);
}

// A column of the current case, or "" if its table has none of that name. It is valid until the next case.
static const char *column(const char *name) {
    static char cells[sizeof row];
    for (const char *title = heading, *cell = row; *title && *cell;) {
        const size_t width = strcspn(title, "\t\n"), length = strcspn(cell, "\t\n");
        if (width == strlen(name) && strncmp(title, name, width) == 0) {
            char *copy = (char *)memcpy(cells + (cell - row), cell, length);
            copy[length] = 0;
            return copy;
        }
        title += width + (title[width] != 0);
        cell += length + (cell[length] != 0);
    }
    return "";
}

// Reads a list such as "1,2", and returns its length. A word such as "none" is an empty list.
static int numbers(const char *text, double *out, int room) {
    int count = 0;
    for (char *end; count < room && (out[count] = strtod(text, &end), end != text);
         text = end + (*end == ','))
        count++;
    return count;
}

static tsketch_axes case_axes(void) {
    double shape[TSKETCH_MAX_ORDER] = {atof(column("m")), atof(column("n")), atof(column("p"))},
           sides[] = {0, 1};
    tsketch_axes axes = {3, {0}, {0, 1}};
    if (*column("shape")) {
        axes.order = numbers(column("shape"), shape, TSKETCH_MAX_ORDER);
        numbers(column("slice_axes"), sides, 2);
    }
    for (int axis = 0; axis < axes.order; axis++) axes.shape[axis] = (int64_t)shape[axis];
    for (int side = 0; side < 2; side++) axes.slice_axes[side] = (int64_t)sides[side];
    return axes;
}

// The index of the element that is number `flat` in C order, and its i, j and t.
static void locate(const tsketch_axes *axes, int64_t flat, int64_t *index, int64_t *ijt) {
    int64_t slices = 1;
    ijt[2] = 0;
    for (int64_t axis = axes->order; axis-- > 0; flat /= axes->shape[axis]) {
        index[axis] = flat % axes->shape[axis];
        if (axis == axes->slice_axes[0] || axis == axes->slice_axes[1]) continue;
        ijt[2] += slices * index[axis];
        slices *= axes->shape[axis];
    }
    for (int side = 0; side < 2; side++) ijt[side] = index[axes->slice_axes[side]];
}

// Runs each case of the table CASES, and of those that belong beside a cases.tsv. `passes` runs the current
// case. Returns the exit status.
static int run_cases(int argc, char **argv, const char *title, int (*passes)(void)) {
    const char *const endings[] = {".tsv", "-any-order.tsv", "-gaps.tsv", "-compact.tsv", "-recovery.tsv"};
    const char *name = argc >= 3 ? strstr(argv[1], "cases.tsv") : NULL;
    int passed = 0, failed = 0;
    for (size_t k = 0; k < (name ? sizeof endings / sizeof *endings : 1); k++) {
        char path[4096] = "";
        if (name) snprintf(path, sizeof path, "%.*scases%s", (int)(name - argv[1]), argv[1], endings[k]);
        else if (argc >= 3) snprintf(path, sizeof path, "%s", argv[1]);
        FILE *table = fopen(path, "r");
        if (!table || !fgets(heading, sizeof heading, table)) {
            fprintf(stderr, "cannot read \"%s\"; usage: %s CASES DIR [LANGUAGE...]\n", path, argv[0]);
            return 2;
        }
        while (fgets(row, sizeof row, table)) ++*(passes() ? &passed : &failed);
        fclose(table);
    }
    printf("conformance in %s: %d passed, %d failed\n", title, passed, failed);
    return failed > 0 || passed == 0;
}

#endif
