#!/usr/bin/env bash
# run.sh WORK RELEASE OBJECT...: installs tsketch, moves the prefix, and builds outside projects against it.
# The objects are the C tests and the mock of a host's own BLAS.
source "$(dirname "$0")/../c/checks.sh"
work=$1 release=$2 objects=("${@:3}")
prefix="$work/moved prefix"
version=$(sed -n '0,/^version = /s/^version = "\(.*\)"/\1/p' "$root/Cargo.toml")
result='tubal rank [0-9]+, relative error 0\.00'
rm -rf "$work" && mkdir -p "$work" && cd "$work" || exit
unset LD_LIBRARY_PATH

stages() {
    "$MAKE" -C "$root" install DESTDIR="$work/stage" PREFIX="$work/never made"
    [[ ! -e "$work/never made" ]]
    mv "$work/stage/$work/never made" "$prefix"
    [[ -z $(find "$work/stage" ! -type d) ]]
}

lays_down_everything() {
    diff -r "$root/include" "$prefix/include"
    [[ $(readlink "$prefix/lib/libtsketch.so") == libtsketch.so.0 ]]
    [[ $(readlink "$prefix/lib/libtsketch.so.0") == "libtsketch.so.$version" ]]
    cmp "$release/libtsketch.so" "$prefix/lib/libtsketch.so"
    ends_with 0 "$version" "$prefix/bin/tsketch" --version
    ends_with 1 '' grep -rIF "$root" "$prefix"
}

# Pkg-config escapes spaces for a shell.
flags() { eval "flags=($(PKG_CONFIG_PATH="$prefix/lib/pkgconfig" pkg-config "$@" "tsketch = $version"))"; }

links_by_pkg_config() {
    flags --cflags --libs
    cc "$root/examples/approximate.c" "${flags[@]}" -o shared
    ends_with 0 'NEEDED +libtsketch\.so\.0' objdump -p shared
    LD_LIBRARY_PATH=$prefix/lib ends_with 0 "$result" ./shared
}

links_all_static() {
    flags --cflags --libs --static
    cc -static "$root/examples/approximate.c" "${flags[@]}" -o static
    ends_with 0 "$result" ./static
}

archive_shows_only_the_abi() {
    diff <(nm --extern-only --defined-only "$prefix/lib/libtsketch.a" | awk 'NF == 3 { print $3 }') \
        <(nm -D --defined-only "$release/libtsketch.so" | awk '{ print $3 }')
}

archive_passes_the_c_tests() {
    flags --libs --static
    cc "${objects[@]}" "${flags[@]/#-ltsketch/-l:libtsketch.a}" -o static-tests
    ./static-tests
}

# configure DIR OPTION...
configure() { cmake -S "$root/tests/install/consumer" -B "$1" -DCMAKE_PREFIX_PATH="$prefix" "${@:2}"; }

consumer_runs() {
    configure "$@"
    cmake --build "$1"
    ends_with 0 "$result" "$1/shared"
    ends_with 0 "$result" "$1/static"
    ends_with 1 '' grep libtsketch < <(objdump -p "$1/static")
}

package_serves_cpp() {
    consumer_runs package -DROUTE=package -DWANTED="${version%.*}" '-DLANGUAGES=C;CXX' \
        '-DCMAKE_CXX_FLAGS=-Wall -Wextra -Werror' '-DCMAKE_C_FLAGS=-Wall -Wextra -Werror'
    ends_with 0 'PSNR of the last frame' package/wrapper
}

subdirectory_installs_nothing() {
    consumer_runs subdirectory -DROUTE=subdirectory -DLANGUAGES=C -DTSKETCH_PREBUILT="$release"
    cmake --install subdirectory --prefix "$work/parent"
    [[ ! -e $work/parent ]]
}

check "make install writes below DESTDIR alone" stages
check "the prefix holds the libraries, the headers and the command, and no path of the build" \
    lays_down_everything
check "a C program links the shared library by pkg-config" links_by_pkg_config
check "a C program links wholly statically by pkg-config" links_all_static
check "the static library shows only the ABI" archive_shows_only_the_abi
check "the static library passes the C tests beside a BLAS that aborts" archive_passes_the_c_tests
check "find_package gives both libraries, and C++17 for the wrapper" package_serves_cpp
check "find_package refuses a request for a later version" \
    ends_with 1 'compatible' configure later -DROUTE=package -DLANGUAGES=C -DWANTED=99
check "add_subdirectory gives both libraries, and installs nothing unasked" subdirectory_installs_nothing
summarize installation
