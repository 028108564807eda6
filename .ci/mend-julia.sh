#!/usr/bin/env bash
# mend-julia.sh DIR: gives Debian 11's Julia, unpacked in DIR, the libunwind that it was built with.
# With Debian 12's it crashes on any exception, and apt fetches no other if that one is installed.
set -euo pipefail

dir=$1
compgen -G "$dir/root/usr/lib/*/libunwind.so.8" >/dev/null && exit 0
state=$(mktemp -d)
trap 'rm -rf "$state"' EXIT
cd "$state"
mkdir -p lists/partial
mirror=$(sed -n 's|^URIs: *\(.*/debian\)$|\1|p' /etc/apt/sources.list.d/debian.sources | head -n 1)
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror bullseye main" >sources.list
apt=(apt-get -qq -o Dir::Etc::SourceList="$state/sources.list" -o Dir::Etc::SourceParts=-
    -o Dir::State::Lists="$state/lists" -o Dir::Cache="$state" -o APT::Sandbox::User=root)
"${apt[@]}" update
"${apt[@]}" download libunwind8/bullseye
dpkg-deb -x libunwind8_*.deb "$dir/root"
