#!/usr/bin/env bash
# manylinux.sh WORK PROGRAMS PYTHON: tests the wheel and the release in WORK/dist. PROGRAMS holds the C programs of
# the default build, and PYTHON has auditwheel.
source "$(dirname "$0")/../c/checks.sh"
source "$root/tests/conformance/across.sh"
work=$1 programs=$2 python=$3
rm -rf "$work/run" && mkdir "$work/run" && cd "$work/run" || exit
tar -xf ../dist/*.tar.gz && mv tsketch-* release
prefix=$PWD/release
unset TSKETCH_LIBRARY

on_release() { LD_LIBRARY_PATH=$prefix/lib "$programs/$1" "${@:2}"; }

needs_only_an_old_system() {
    objdump -p "$prefix/lib/libtsketch.so" "$prefix/bin/tsketch" >needs.txt
    [[ $({ grep -oE 'GLIBC_[0-9.]+' needs.txt; echo GLIBC_2.28; } | sort -V | tail -1) == GLIBC_2.28 ]]
    ends_with 1 '' grep -P 'R(UN)?PATH|NEEDED +(?! |ld-linux|lib(c|m|dl|rt|pthread|gcc_s)\.)' needs.txt
}

wheel_installs() {
    "$python" -m venv --without-pip fresh
    "$python" -m pip --python fresh install --quiet --no-compile ../dist/*.whl
    fresh/bin/python -I "$root/bindings/python/tests/installed.py"
}

gives_the_results_of_the_default_build() {
    saves default "$programs/conformance-c"
    agrees release default on_release conformance-c
}

# A module that is only included is not compiled ahead.
julia_finds_the_library() {
    ends_with 0 "$prefix/lib/libtsketch" "${JULIA:-julia}" --startup-file=no -O0 -e \
        'include("release/bindings/julia/src/TSketch.jl"); print(TSketch.library_path())'
}

octave_builds_the_package() {
    "$root/scripts/need.sh" octave octave-dev
    CXXFLAGS=-O0 octave-cli --quiet --norc --no-history --path release/bindings/matlab --eval \
        "addpath(build_tsketch()); F = tsketch.approximate(diag([4 3]), 1); assert(F.relError, 0.6, 1e-6)"
}

check "auditwheel finds the wheel fit for glibc 2.28" \
    ends_with 0 'tag:[[:space:]]+"manylinux_2_(1[0-9]|2[0-8])_x86_64"' "$python" -m auditwheel show ../dist/*.whl
check "the wheel installs and is complete" wheel_installs
check "the release needs glibc 2.28 and nothing else" needs_only_an_old_system
check "the release holds a current OpenBLAS" ends_with 0 'OpenBLAS 0\.3\.34 \(static\)' on_release blas-report
check "the C tests pass" on_release c-tests
check "the release gives the results of the default build" gives_the_results_of_the_default_build
check "Octave builds its package from the release" octave_builds_the_package
if command -v "${JULIA:-julia}" >/dev/null; then
    check "the Julia package finds the library of the release" julia_finds_the_library
fi
summarize manylinux
