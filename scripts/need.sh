#!/usr/bin/env bash
# need.sh PACKAGE...: installs those of the named Debian packages that are missing, and says so first.
set -euo pipefail

if ! command -v apt-get >/dev/null; then
    echo "tsketch: this step needs your system's form of these Debian packages: $*" >&2
    exit 0
fi
# Two lanes of `make test` may get here at once, and apt does not wait for the lock on its lists.
exec 9<"$0" && flock 9
missing=()
for package; do
    dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -x installed >/dev/null ||
        missing+=("$package")
done
((${#missing[@]})) || exit 0

echo "tsketch: installing ${missing[*]} with apt-get" >&2
apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
if ((EUID != 0)); then
    command -v sudo >/dev/null || { echo "tsketch: no sudo here; have root install them" >&2; exit 1; }
    apt=(sudo "${apt[@]}")
fi
"${apt[@]}" update
"${apt[@]}" install -y --no-install-recommends "${missing[@]}" >/dev/null
