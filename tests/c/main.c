// Runs every test that is linked in, or the one that the argument names.

#include <string.h>

#include "check.h"

int main(int argc, char **argv) {
    const char *slash = strrchr(argv[0], '/');
    return summarize(slash ? slash + 1 : argv[0], run_tests(argc > 1 ? argv[1] : NULL));
}
