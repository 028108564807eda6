#!/usr/bin/env bash
# side-by-side.sh LOG FIRST SECOND: runs two commands at once, and fails if either does.
# The output of the second goes to LOG, and is shown once both have ended.
set -uo pipefail

log=$1
# A process group of its own lets an interrupt end all that the second command has started.
set -m
bash -c "$3" >"$log" 2>&1 </dev/null &
second=$!
set +m
trap 'kill -- -$second 2>/dev/null; exit 130' INT TERM
bash -c "$2"
first_status=$?
echo "tsketch: waiting for the checks that write to $log"
wait $second
second_status=$?
cat "$log"
((first_status == 0)) || echo "tsketch: a check failed further up, in: $2" >&2
((first_status == 0 && second_status == 0))
