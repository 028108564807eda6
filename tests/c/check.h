// The harness of the C, C++ and MPI tests. A failed check does not leave its test, since an MPI rank that
// did so would keep the others waiting.

#ifndef CHECK_H
#define CHECK_H

#include <stdbool.h>
#include <tsketch.h>

#ifdef __cplusplus
extern "C" {
#endif

#define TEST(name)                                                                       \
    static void name(void);                                                              \
    __attribute__((constructor)) static void add_##name(void) { add_test(#name, name); } \
    static void name(void)

#define CHECK(...) check_true((__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)
#define BELOW(value, limit) check_below((value), (limit), #value, __FILE__, __LINE__)
#define CONTAINS(text, part) check_contains((text), (part), __FILE__, __LINE__)
#define OK(call) check_status((call), TSKETCH_OK, "", __FILE__, __LINE__)
// The call fails with TSKETCH_ERROR_`kind` and a message that holds `part`.
#define REFUSED(call, kind, part) check_status((call), TSKETCH_ERROR_##kind, (part), __FILE__, __LINE__)
#define COUNT(array) (int)(sizeof(array) / sizeof *(array))

typedef struct tally {
    int passed, failed;
} tally;

void add_test(const char *name, void (*test)(void));
// Runs all tests, each of which fails if it prints; or the one named `only`, which may print.
tally run_tests(const char *only);
// Prints the counts, and returns the exit status.
int summarize(const char *title, tally counts);

// Names the case in the failures that follow.
void describe(const char *format, ...) __attribute__((format(printf, 1, 2)));
// Zeroed memory that lasts until the test ends.
void *scratch(size_t bytes);
// A path in an empty directory. The file is removed when the test ends.
const char *scratch_file(void);

bool check_true(bool holds, const char *claim, const char *file, int line);
bool check_below(double value, double limit, const char *name, const char *file, int line);
bool check_contains(const char *text, const char *part, const char *file, int line);
bool check_status(tsketch_status status, tsketch_status expected, const char *part, const char *file,
                  int line);

#ifdef __cplusplus
}
#endif

#endif
