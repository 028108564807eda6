#!/usr/bin/env bash
# need-conda.sh PREFIX ARGUMENT...: makes PREFIX from conda-forge's packages, unless it has these already.
set -euo pipefail

prefix=$1
shift
mkdir -p "$(dirname "$prefix")"
# Two lanes of `make test-ports` may get here at once.
exec 9>"$prefix.lock" && flock 9
[[ $(cat "$prefix/asked" 2>/dev/null) != "$*" ]] || exit 0
if ! command -v micromamba >/dev/null; then
    echo "tsketch: this step needs micromamba (https://mamba.readthedocs.io), to get from conda-forge: $*" >&2
    exit 1
fi
echo "tsketch: installing $* from conda-forge into $prefix" >&2
rm -rf "$prefix"
MAMBA_ROOT_PREFIX=${MAMBA_ROOT_PREFIX:-$(dirname "$prefix")/mamba} \
    micromamba create --quiet --yes --prefix "$prefix" --override-channels --channel conda-forge "$@" >&2
echo "$*" >"$prefix/asked"
