#!/usr/bin/env bash
# blas.sh WORK PROGRAMS: builds the library on each kind of BLAS that needs a link of its own, and runs on it the C
# programs of the default build, which are in PROGRAMS.
source "$(dirname "$0")/../../scripts/with/common.sh"
set +e
source "$(dirname "$0")/../c/checks.sh"
source "$root/tests/conformance/across.sh"
work=$1 programs=$2
rm -rf "$work/run" && mkdir -p "$work/run" && cd "$work/run" || exit
"$scripts/need-conda.sh" "$tools/mkl" mkl=2026 || exit
unpack_debian "$tools/openblas-variants" "$(dpkg --print-architecture)" libopenblas-{serial,openmp}-dev
archives=$tools/openblas-variants/usr/lib/$(gcc -print-multiarch)

# build OPTION...: these builds differ in little, which incremental compilation makes use of.
build() {
    CARGO_INCREMENTAL=1 cargo build --manifest-path "$root/Cargo.toml" --release --locked --lib \
        --no-default-features --target-dir "$work" "$@" &&
        cp "$work/release/libtsketch.so" libtsketch.so.0
}

on_it() { LD_LIBRARY_PATH=$PWD "$programs/$1" "${@:2}"; }

# works REPORT SETTING OPTION...
works() {
    export "${2?}"
    build "${@:3}"
    ends_with 0 "$1" on_it blas-report
    on_it c-tests
    agrees other default on_it conformance-c
}

lacks_lapack() { TSKETCH_BLAS_LIBS=-lm build --features generic-blas; }

mkl="TSKETCH_BLAS_LIBS=-L$tools/mkl/lib"
check "the default build runs the conformance cases" saves default "$programs/conformance-c"
for kind in serial openmp; do
    check "a named archive works: $kind" works '\(static\)' "TSKETCH_OPENBLAS=$archives/openblas-$kind/libopenblas.a"
done
check "MKL works as one library" works 'Math Kernel' "$mkl -lmkl_rt" --features generic-blas
check "MKL works as three" works 'Math Kernel' \
    "$mkl -Wl,--no-as-needed -lmkl_intel_lp64 -lmkl_sequential -lmkl_core -lpthread -lm -ldl" --features generic-blas
check "an undefined routine fails the build" ends_with 101 'undefined (symbol|reference).*gemm_' lacks_lapack
check "openblas-src works in its system mode" \
    works '^OpenBLAS.*libopenblas' OPENBLAS_NUM_THREADS=1 --features openblas-src,openblas-src/system
summarize "other builds of BLAS"
