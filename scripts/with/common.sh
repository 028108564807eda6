# Each script of this folder runs a command with one tool chain, which it first puts into build/tools.
set -euo pipefail

scripts=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
tools=$(dirname "$scripts")/build/tools
mkdir -p "$tools"
# Cargo lists the project's files through every link, as through Wine's to /, but stays out of another crate.
touch "$tools/Cargo.toml"
unset TSKETCH_BLAS_LIBS TSKETCH_OPENBLAS

# Puts conda-forge's Rust first on the PATH. It has other targets, and leaves the user's own Rust as it is.
cross_rust() {
    local version=1.94.0
    "$scripts/need-conda.sh" "$tools/rust" rust{,-src}=$version \
        rust-std-{x86_64-pc-windows-msvc,aarch64-unknown-linux-gnu,aarch64-apple-darwin}=$version
    # The C compilers that come with it must not hide the system's.
    if [[ ! -e $tools/rust/only/rustdoc ]]; then
        mkdir -p "$tools/rust/only"
        ln -sf "$tools"/rust/bin/{cargo,cargo-clippy,clippy-driver,rustc,rustdoc} "$tools/rust/only"
    fi
    export PATH=$tools/rust/only:$PATH
}

# unpack_debian FOLDER ARCHITECTURE PACKAGE...: unpacks packages, and leaves the system's apt as it is.
unpack_debian() {
    [[ ! -d $1 ]] || return 0
    local work=$1.work
    local apt=(apt-get -qq -o APT::Architecture="$2" -o APT::Architectures="$2" -o APT::Sandbox::User="$(id -un)"
        -o Dir::State::Lists="$work/lists" -o Dir::Cache="$work/cache" -o Dir::State::status=/dev/null)
    mkdir -p "$work"/{lists,cache/archives}/partial
    "${apt[@]}" update >&2
    (cd "$work" && "${apt[@]}" download "${@:3}" && for file in *.deb; do dpkg-deb -x "$file" root; done) >&2
    mv "$work/root" "$1" && rm -rf "$work"
}
