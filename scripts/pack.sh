#!/usr/bin/env bash
# pack.sh RELEASE DIST ENDING [OPTION...]: packs what cargo has built in RELEASE, as CMake installs it with these
# options, and the MATLAB and Julia sources, into DIST/tsketch-VERSION-ENDING.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
version=$(sed -n '0,/^version = /s/^version = "\(.*\)"/\1/p' "$root/Cargo.toml")
name=tsketch-$version-${3%%.*}
archive=$(realpath -m "$2")/tsketch-$version-$3
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
"$root/scripts/need.sh" cmake

"$root/cmake/install.sh" "$1" "$work/$name" lib "${@:4}" >/dev/null
cd "$root"
cp -r --parents README.md docs examples/*.c* bindings/matlab/{build_tsketch.m,src,toolbox} \
    bindings/julia/{Project.toml,src} "$work/$name"
mkdir -p "$(dirname "$archive")" && cd "$work"
case $3 in
*.zip) cmake -E tar cf "$archive" --format=zip "$name" ;;
*) tar --owner=0 --group=0 -czf "$archive" "$name" ;;
esac
echo "tsketch: wrote $archive"
