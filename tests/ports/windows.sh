#!/usr/bin/env bash
# windows.sh WORK PROGRAMS: tests the wheel and the release in WORK/dist, and the crate, under Wine. PROGRAMS holds
# the C programs of the default build. Run it through scripts/with/wine and scripts/with/mingw.
source "$(dirname "$0")/../c/checks.sh"
source "$root/tests/conformance/across.sh"
work=$1 programs=$2
rm -rf "$work/run" && mkdir "$work/run" && cd "$work/run" || exit
cmake -E tar xf ../dist/*.zip && mv tsketch-* release
prefix=$PWD/release
flags=(-Wall -Wextra -Werror -I"$prefix/include" -static)
libraries=("$prefix/lib/tsketch.lib" -pthread)
# One server for all programs saves a second at each start.
# Its services must not inherit the pipe of a check, which would wait for them.
{ wineserver --persistent; wineboot; } >/dev/null 2>&1
trap 'wineserver --kill' EXIT

on_windows() { WINEPATH=$prefix/bin wine "$@"; }

# Under Wine, Python needs pipes for its streams.
python() { : | TSKETCH_LIBRARY='' OPENBLAS_NUM_THREADS=1 timeout 900 wine "$WINDOWS_PYTHON" "$@" 2>&1 | cat; }

c_tests_pass() {
    x86_64-w64-mingw32-gcc -std=c11 -O1 "${flags[@]}" -c "$root"/tests/c/*.c
    x86_64-w64-mingw32-gcc "${flags[@]}" ./*.o "${libraries[@]}" -o c-tests.exe
    on_windows c-tests.exe
}

cpp_tests_pass() {
    x86_64-w64-mingw32-g++ -std=c++17 "${flags[@]}" "$root"/tests/cpp/test_{wrapper,compact}.cpp check.o main.o \
        "${libraries[@]}" -o cpp-tests.exe
    on_windows cpp-tests.exe
}

archives_pass_both_ways() {
    x86_64-w64-mingw32-gcc -std=c11 "${flags[@]}" "$root/tests/conformance/runner.c" check.o dense.o \
        "${libraries[@]}" -o conformance.exe
    saves linux "$programs/conformance-c"
    agrees windows linux on_windows conformance.exe
    agrees linux windows "$programs/conformance-c"
}

# cmake_serves FOLDER OPTION...
cmake_serves() {
    cmake -S "$root/tests/install/consumer" -B "$1" --toolchain "$root/cmake/mingw.cmake" -DLANGUAGES=C "${@:2}"
    cmake --build "$1"
    ends_with 0 'tubal rank [0-9]+, relative error 0\.00' on_windows "$1/shared.exe"
}

# Octave's header stands in for MATLAB's.
mex_sources_compile() {
    "$root/scripts/need.sh" octave-dev
    x86_64-w64-mingw32-g++ -std=c++17 "${flags[@]}" -isystem "$(mkoctfile -p OCTINCLUDEDIR)" -fsyntax-only \
        -DMX_HAS_INTERLEAVED_COMPLEX=1 -DmxArrayToUTF8String=mxArrayToString "$prefix"/bindings/matlab/src/*.cpp
}

wheel_installs() {
    python -m pip install --no-index --no-deps --no-compile --force-reinstall ../dist/*.whl
    python -I "$root/bindings/python/tests/installed.py"
}

# Dask's clusters do not start under Wine, whose clock is finer than they expect.
python_tests_pass() {
    local tests=$root/bindings/python/tests slow=()
    [[ ${THOROUGH-} ]] || slow=(--ignore="$tests"/test_{dask,gaps,stored,zarr_codec}.py)
    python -m pytest -q -k 'not (test_dask and (cluster or worker))' "${slow[@]}" "$tests"
}

rust_tests_pass() {
    cd "$root"
    export WINEPATH=$work/$CARGO_BUILD_TARGET/release
    local test=(cargo test --release --locked --target-dir "$work")
    "${test[@]}" --test archive
    if [[ ${THOROUGH-} ]]; then
        "${test[@]}" --lib --test cli -- --skip faults::
    else
        "${test[@]}" --test cli -- commands:: writers:: damaged claims
    fi
}

check "the C tests pass" c_tests_pass
check "the C++ tests of the wrapper and of files pass" cpp_tests_pass
check "archives pass both ways between Windows and Linux" archives_pass_both_ways
check "the command of the release runs" ends_with 0 '^tsketch +[0-9]' wine "$prefix/bin/tsketch.exe" --version
check "find_package gives the library" cmake_serves package -DROUTE=package -DCMAKE_PREFIX_PATH="$prefix"
check "add_subdirectory gives the library" \
    cmake_serves subdirectory -DROUTE=subdirectory -DTSKETCH_PREBUILT="$work/$CARGO_BUILD_TARGET/release"
check "the MEX sources compile" mex_sources_compile
check "the wheel installs and is complete" wheel_installs
check "the Python tests pass" python_tests_pass
check "the Rust tests pass" rust_tests_pass
summarize Windows
