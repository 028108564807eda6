#!/usr/bin/env bash
# run.sh LIBRARY PROGRAMS: what the library shows to a host, and what it takes from one.
source "$(dirname "$0")/../c/checks.sh"
library=$1 programs=$2

exported() { nm -D --defined-only "$1" | awk '{ print $3 }' | sort; }
imported() { nm -D --undefined-only "$1" | awk '{ sub(/@.*/, "", $2); print $2 }' | sort; }
none() { if grep .; then return 1; fi; }

is_as_recorded() {
    "$root/tests/abi/describe.sh" "$library" | diff "$root/tests/abi/recorded.txt" - && return
    echo "If the lines only add to the ABI, run make record-abi. A line that changes breaks compiled callers."
    return 1
}

exports_only_its_own() { exported "$library" | sed '/^tsketch_/d' | none; }

imports_nothing_of_the_mock() {
    exported "$programs/c-tests-in-mock-host" | grep -cxE 'dgemm_|zgesdd_|xerbla_' | grep -x 3
    comm -12 <(imported "$library") <(exported "$programs/c-tests-in-mock-host" | grep '^[a-z]') | none
}

# calls_all PROGRAM EXCEPTIONS
calls_all() { comm -23 <(exported "$library") <(imported "$programs/$1") | sed -E "/^($2)$/d" | none; }

check "the ABI is the recorded one" is_as_recorded
check "only tsketch_* is exported" exports_only_its_own
check "no BLAS or LAPACK routine is imported" imports_nothing_of_the_mock
check "the C tests pass in a host whose BLAS and LAPACK abort" "$programs/c-tests-in-mock-host"
check "the library can be loaded and unloaded again and again" "$programs/reload" "$library"
check "the C tests call every function" calls_all c-tests ''
# C++ calls the forms for any order in place of these.
third_order='row_major|column_major|u_matrix|sketch_new|passes_new|factors_from_parts|factors_transform_matrix'
check "the C++ tests reach every function that C++ needs" \
    calls_all cpp-tests "tsketch_($third_order|options_new|options_free|dtype_size|compress_blocks)"
summarize ABI
