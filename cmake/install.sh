#!/usr/bin/env bash
# install.sh RELEASE PREFIX LIBDIR [OPTION...]: runs CMake's install rules on what cargo has built in RELEASE. It
# works in a temporary directory, so that an install as root leaves nothing of root's in the checkout.
set -euo pipefail

# Not every shell expands the tilde in PREFIX=~/dir.
case $2 in
/*) prefix=$2 ;;
\~/*) prefix=$HOME/${2#??} ;;
*) prefix=$PWD/$2 ;;
esac
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset MAKEFLAGS MFLAGS

cmake -S "$(dirname "$0")/.." -B "$work" -DTSKETCH_PREBUILT="$(cd "$1" && pwd)" \
    -DCMAKE_INSTALL_PREFIX="$prefix" -DCMAKE_INSTALL_LIBDIR:PATH="$3" "${@:4}" >/dev/null
cmake --build "$work" >/dev/null
cmake --install "$work"
