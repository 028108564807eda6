#!/usr/bin/env bash
# examples.sh DIR: builds and runs the C and C++ of the README and the docs, with $CC, $CXX and $LIBS.
# Those of examples/ are built as outside projects by the tests of the installation.
source "$(dirname "$0")/checks.sh"

runs() {
    $1 -I"$root/include" "$2" $LIBS -o "$2.out"
    cd "$(dirname "$2")"
    "$2.out"
}

for language in c cpp; do
    [[ $language == c ]] && compiler=$CC || compiler=$CXX
    programs=$("$root/scripts/doc-blocks.sh" $language $language "$1/$language") || exit
    for program in $programs; do
        check "${program##*/} runs" runs "$compiler" "$program"
    done
done
summarize "C and C++ in the docs"
