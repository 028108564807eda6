# The harness of the tests that are shell scripts. Source it, call `check` for each fact, then `summarize`.
set -uo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
passed=0 failed=0

# check FACT COMMAND...: the command, or each line of a function, must succeed. Only a failure shows output.
check() {
    local output
    output=$(set -e; "${@:2}" 2>&1)
    if (($? == 0)); then
        passed=$((passed + 1))
    else
        failed=$((failed + 1))
        printf 'FAILED %s\n%s\n' "$1" "$output"
    fi
}

# ends_with STATUS PATTERN COMMAND...: the command exits with that status, and its output matches.
ends_with() {
    local output status=0
    output=$("${@:3}" 2>&1) || status=$?
    printf 'status %s: %s\n' "$status" "$output"
    [[ $status == "$1" && $output =~ $2 ]]
}

summarize() {
    echo "$1: $passed passed, $failed failed"
    ((failed == 0 && passed > 0))
}
