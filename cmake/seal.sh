#!/usr/bin/env bash
# seal.sh OUT SHARED ARCHIVE...: links the archives into one object that shows only what the library SHARED
# exports, and archives it as OUT. Cargo's own archive lacks OpenBLAS and shows all of Rust's symbols, so a
# program's own BLAS would capture its calls, and a second Rust library would clash with it.
set -euo pipefail

out=$1 shared=$2
shift 2
work=$(mktemp -d "$out.XXXXXX")
trap 'rm -rf "$work"' EXIT

"${NM:-nm}" -D --defined-only "$shared" | awk '{ print $3 }' >"$work/public"
mapfile -t roots < <(sed 's/^/--undefined=/' "$work/public")
# Common symbols and section groups are settled now, since a local symbol can be in neither.
"${LD:-ld}" -r -d --force-group-allocation --gc-sections "${roots[@]}" -o "$work/tsketch.o" "$@"
"${OBJCOPY:-objcopy}" --keep-global-symbols="$work/public" --strip-debug \
    --remove-section=.llvmbc --remove-section=.llvmcmd "$work/tsketch.o"
"${AR:-ar}" rcs "$work/sealed.a" "$work/tsketch.o"
mv "$work/sealed.a" "$out"
