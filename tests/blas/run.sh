#!/usr/bin/env bash
# run.sh WORK PROGRAMS: builds the generic backend once, through FetchContent, and runs the C tests on several
# BLAS. The build asks for libblas.so.3 and liblapack.so.3, so a directory of links chooses among them.
source "$(dirname "$0")/../c/checks.sh"
source "$root/tests/conformance/across.sh"
work=$1 programs=$2
system=/usr/lib/$(gcc -print-multiarch)
generic=$work/fetch/_deps/tsketch-build/lib
mkdir -p "$work" && cd "$work" && rm -rf results || exit
unset LD_LIBRARY_PATH

# Clippy is the compiler, since no other build sees this code.
builds() {
    cmake -S "$root/tests/install/consumer" -B fetch -DROUTE=fetch -DLANGUAGES=C -DTSKETCH_GENERIC_BLAS=ON \
        -DBLA_VENDOR=Generic
    RUSTC_WORKSPACE_WRAPPER=clippy-driver cmake --build fetch
    fetch/shared
    fetch/static
}

# offer NAME BLAS LAPACK
offer() {
    mkdir -p "$1"
    ln -sf "$system/$2" "$1/libblas.so.3"
    ln -sf "$system/$3" "$1/liblapack.so.3"
}

# on NAME PROGRAM ARGUMENT...
on() { LD_LIBRARY_PATH=$generic:$work/$1 "$programs/$2" "${@:3}"; }

offer netlib blas/libblas.so.3 lapack/liblapack.so.3
offer blis blis-serial/libblis.so.4 lapack/liblapack.so.3
offer openblas openblas-pthread/libblas.so.3 openblas-pthread/liblapack.so.3
offer wide-blas blas64/libblas64.so.3 lapack64/liblapack64.so.3
offer wide-lapack blas/libblas.so.3 lapack64/liblapack64.so.3

check "FetchContent builds the generic backend, shared and static" builds
check "the default build reports its own OpenBLAS" ends_with 0 'OpenBLAS .*\(static\)' "$programs/blas-report"
check "the default build runs the conformance cases" saves default "$programs/conformance-c"
check "Netlib is reported" ends_with 0 '/blas/libblas.*/lapack/liblapack' on netlib blas-report
check "BLIS is reported with its version" ends_with 0 '^BLIS [0-9]' on blis blas-report
check "a shared OpenBLAS is reported with its kernel" \
    ends_with 0 '^OpenBLAS.*; kernel [A-Z]' on openblas blas-report
for name in netlib blis openblas; do
    check "the C tests pass on $name" on $name c-tests
    check "$name gives the results of the default build" agrees $name default on $name conformance-c
done
check "a BLAS with 64-bit integers is refused" \
    ends_with 8 'the BLAS in use has 64-bit' on wide-blas blas-report
check "a LAPACK with 64-bit integers is refused" \
    ends_with 8 'the LAPACK in use has 64-bit' on wide-lapack blas-report
# This shows that the default build has reason to pass in the same host.
ulimit -c 0
check "the mock host does capture the calls to a shared BLAS" ends_with 134 '' on netlib c-tests-in-mock-host
summarize "generic BLAS"
