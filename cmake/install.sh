#!/usr/bin/env bash
# install.sh RELEASE PREFIX LIBDIR: `make install`. It runs CMake's install rules on what cargo has built in
# RELEASE, from a temporary directory, so that an install as root leaves nothing of root's in the checkout.
set -euo pipefail

# Not every shell expands the tilde in PREFIX=~/dir.
prefix=$(realpath --canonicalize-missing --no-symlinks -- "${2/#\~\//$HOME/}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset MAKEFLAGS MFLAGS

cmake -S "$(dirname "$0")/.." -B "$work" -DTSKETCH_PREBUILT="$(realpath -- "$1")" \
    -DCMAKE_INSTALL_PREFIX="$prefix" -DCMAKE_INSTALL_LIBDIR:PATH="$3" >/dev/null
cmake --build "$work" >/dev/null
cmake --install "$work"
