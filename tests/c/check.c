#include "check.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#ifdef _WIN32
#include <windows.h>

static bool make_directory(char *pattern) { return _mktemp(pattern) && mkdir(pattern) == 0; }

// The C library would read the name in the system's code page.
static void remove_file(const char *name) {
    wchar_t wide[4200];
    if (MultiByteToWideChar(CP_UTF8, 0, name, -1, wide, COUNT(wide))) DeleteFileW(wide);
}
#define TEMPORARY "TEMP"
#else
#define make_directory mkdtemp
#define remove_file unlink
#define TEMPORARY "TMPDIR"
#endif

enum { MOST_TESTS = 256, MOST_BUFFERS = 1 << 16 };

static struct {
    const char *name;
    void (*run)(void);
} tests[MOST_TESTS];
static void *buffers[MOST_BUFFERS];
static int test_count, buffer_count, failures, report = STDOUT_FILENO;
static char subject[256], directory[4096], path[4200];
static const char *current = "";

void add_test(const char *name, void (*test)(void)) {
    if (test_count == MOST_TESTS) abort();
    tests[test_count].name = name;
    tests[test_count++].run = test;
}

void describe(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(subject, sizeof subject, format, arguments);
    va_end(arguments);
}

void *scratch(size_t bytes) {
    void *buffer = calloc(bytes ? bytes : 1, 1);
    if (!buffer || buffer_count == MOST_BUFFERS) abort();
    return buffers[buffer_count++] = buffer;
}

const char *scratch_file(void) {
    if (!*path) {
        snprintf(directory, sizeof directory, "%s/tsketch-XXXXXX",
                 getenv(TEMPORARY) ? getenv(TEMPORARY) : "/tmp");
        if (!make_directory(directory)) abort();
        snprintf(path, sizeof path, "%s/résultat 1.npz", directory);
    }
    return path;
}

__attribute__((format(printf, 4, 5))) static bool judge(bool holds, const char *file, int line,
                                                        const char *format, ...) {
    if (holds) return true;
    char text[2048], whole[4096];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    snprintf(whole, sizeof whole, "%s:%d: FAILED %s (%s): %s\n", file, line, current, subject, text);
    if (write(report, whole, strlen(whole)) < 0) abort();
    failures++;
    return false;
}

bool check_true(bool holds, const char *claim, const char *file, int line) {
    return judge(holds, file, line, "%s", claim);
}

bool check_below(double value, double limit, const char *name, const char *file, int line) {
    return judge(value <= limit, file, line, "%s is %g, above %g", name, value, limit);
}

bool check_contains(const char *text, const char *part, const char *file, int line) {
    return judge(strstr(text, part), file, line, "\"%s\" lacks \"%s\"", text, part);
}

bool check_status(tsketch_status status, tsketch_status expected, const char *part, const char *file,
                  int line) {
    const char *message = status ? tsketch_last_error() : "";
    return judge(status == expected, file, line, "status %d, not %d: %s", status, expected, message) &&
           check_contains(message, part, file, line);
}

static void clean_up(void) {
    while (buffer_count) free(buffers[--buffer_count]);
    if (*path) {
        remove_file(path);
        judge(rmdir(directory) == 0, __FILE__, __LINE__, "files are left in %s", directory);
    }
    *path = *subject = '\0';
}

static void run_in_silence(void (*test)(void)) {
    FILE *printed = tmpfile();
    const int errors = dup(STDERR_FILENO);
    report = dup(STDOUT_FILENO);
    if (!printed || errors < 0 || report < 0) abort();
    dup2(fileno(printed), STDOUT_FILENO);
    dup2(fileno(printed), STDERR_FILENO);
    test();
    fflush(NULL);
    dup2(report, STDOUT_FILENO);
    dup2(errors, STDERR_FILENO);
    close(report);
    close(errors);
    report = STDOUT_FILENO;

    char text[512] = "";
    rewind(printed);
    judge(fread(text, 1, sizeof text - 1, printed) == 0, __FILE__, __LINE__, "it printed %s", text);
    fclose(printed);
}

tally run_tests(const char *only) {
    tally counts = {0, 0};
    for (int i = 0; i < test_count; i++) {
        if (only && strcmp(only, tests[i].name) != 0) continue;
        current = tests[i].name;
        failures = 0;
        if (only) tests[i].run();
        else run_in_silence(tests[i].run);
        clean_up();
        ++*(failures ? &counts.failed : &counts.passed);
    }
    return counts;
}

int summarize(const char *title, tally counts) {
    printf("%s: %d passed, %d failed\n", title, counts.passed, counts.failed);
    return counts.failed > 0 || counts.passed == 0;
}
