#!/usr/bin/env bash
# Prints C for a host that has a BLAS and a LAPACK of its own, as MATLAB does. It defines every routine that
# OpenBLAS has, and each of them aborts.
set -euo pipefail

echo '#include <stdlib.h>'
echo 'static void captured(void) { abort(); }'
nm -D --defined-only "$(pkg-config --variable=libdir openblas)/libopenblas.so" |
    awk '$2 ~ /[TW]/ && $3 ~ /^[a-z][a-z0-9]*_$|^(open|c)?blas_/ {
        printf "void %s(void) __attribute__((alias(\"captured\")));\n", $3
    }'
