#!/usr/bin/env bash
# describe.sh LIBRARY: prints all that a compiled caller depends on: the SONAME, the exported symbols, the
# prototypes, the constants, and the layout of the structs on a 64-bit machine.
set -euo pipefail
export LC_ALL=C

header=$(cd "$(dirname "$0")/../.." && pwd)/include/tsketch.h
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

objdump -p "$1" | awk '$1 == "SONAME" { print "soname", $2 }'
nm -D --defined-only "$1" | awk '{ print "symbol", $3 }' | sort
gcc -fsyntax-only -aux-info "$work/prototypes" -x c "$header"
sed -En 's/^.* extern (.*tsketch_.*);$/function \1/p' "$work/prototypes" |
    sed -E 's/(struct )?tsketch_//g' | sort
gcc -E -P "$header" | grep -E '^typedef .*tsketch_.*;$' | sort
gcc -E -dM "$header" | awk '$2 ~ /^TSKETCH_/ && NF > 2 { print "constant", $2, $3 }' | sort

gcc -E -P "$header" | awk '
    BEGIN { print "#include <stdio.h>\nint main(void) {" }
    /^typedef struct tsketch_.* \{$/ { type = $3; next }
    type && /^\}/ { printf "printf(\"struct %s: %%zu bytes\\n\", sizeof(%s));\n", type, type; type = "" }
    type && NF {
        field = $NF; gsub(/[*;]|\[.*/, "", field); sub(/^ +/, ""); sub(/;$/, "")
        printf "printf(\"field of %s at %%zu: %s\\n\", offsetof(%s, %s));\n", type, $0, type, field
    }
    END { print "}" }
' | gcc -include "$header" -x c - -o "$work/layout"
"$work/layout"
