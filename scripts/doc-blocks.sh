#!/usr/bin/env bash
# doc-blocks.sh FENCE SUFFIX DIR: writes each block of the README and the docs that is fenced FENCE to a
# file of its own in DIR, and prints the paths. Every such block is a whole program, which the tests run.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
rm -rf "$3" && mkdir -p "$3"
awk -v fence="$1" -v suffix="$2" -v dir="$3" '
    /^```/ && file { close(file); file = ""; next }
    $0 == "```" fence {
        page = tolower(FILENAME); sub(/.*\//, "", page); sub(/\.md$/, "", page); gsub(/-/, "_", page)
        file = dir "/" page "_line_" FNR "." suffix; print file; found = 1; next
    }
    file { print > file }
    END { if (!found) { print "no block is fenced " fence > "/dev/stderr"; exit 1 } }
' "$root/README.md" "$root"/docs/*.md
