#!/usr/bin/env bash
# need-python.sh VENV REQUIREMENT...: installs what the virtual environment lacks, and says so first.
set -euo pipefail

venv=$1
shift
# Two lanes of `make test` may get here at once.
if command -v flock >/dev/null; then
    mkdir -p "$venv" && exec 9<"$venv" && flock 9
fi
if [[ ! -x $venv/bin/pip ]]; then
    python3 -c 'import ensurepip, venv' 2>/dev/null || "$(dirname "$0")/need.sh" python3 python3-venv
    python3 -m venv "$venv"
fi
missing=()
for requirement; do
    grep -qxF -- "$requirement" "$venv/installed" 2>/dev/null || missing+=("$requirement")
done
((${#missing[@]})) || exit 0

echo "tsketch: installing ${missing[*]} into $venv" >&2
"$venv/bin/pip" install --quiet "${missing[@]}"
printf '%s\n' "${missing[@]}" >>"$venv/installed"
