#!/usr/bin/env bash
# arm.sh WORK PROGRAMS: tests the crate and the C ABI for aarch64 Linux under QEMU. PROGRAMS holds the C programs of
# the default build. Run it through scripts/with/arm.
source "$(dirname "$0")/../c/checks.sh"
source "$root/tests/conformance/across.sh"
work=$1 programs=$2
rm -rf "$work/run" && mkdir -p "$work/run" && cd "$work/run" || exit

rust_tests_pass() {
    cd "$root"
    local test=(cargo test --release --locked --target-dir "$work")
    if [[ ${THOROUGH-} ]]; then
        # QEMU's own memory would count against the caps of the large inputs.
        "${test[@]}" --lib --test archive --test cli -- --skip large:: --skip faults::
    else
        "${test[@]}" --no-default-features --test archive
    fi
}

# compile NAME SOURCE...
compile() {
    ln -sf "$work/$CARGO_BUILD_TARGET/release/deps/libtsketch.so" libtsketch.so.0
    aarch64-linux-gnu-gcc -std=c11 -D_DEFAULT_SOURCE -O1 -Wall -Wextra -Werror -I"$root/include" "${@:2}" \
        libtsketch.so.0 -Wl,-rpath,"$PWD" -lm -pthread -o "$1"
}

c_tests_pass() {
    compile c-tests "$root"/tests/c/*.c
    qemu-aarch64 c-tests
}

archives_pass_both_ways() {
    compile conformance "$root"/tests/{conformance/runner,c/check,c/dense}.c
    saves x86 "$programs/conformance-c"
    agrees arm x86 qemu-aarch64 conformance
    agrees x86 arm "$programs/conformance-c"
}

check "the Rust tests pass" rust_tests_pass
check "the C tests pass" c_tests_pass
check "archives pass both ways between aarch64 and x86-64" archives_pass_both_ways
summarize aarch64
