#!/usr/bin/env bash
# Gradescope runs this once, as root, when it builds the autograder's image. It installs the
# compiler and builds all that a submission does not change.
set -euo pipefail
umask 022

root=${AUTOGRADER_ROOT:-/autograder}
source=$root/source
chmod 700 "$source"
# shellcheck source=/dev/null
. "$source/settings.sh"

has() { command -v "$1" >/dev/null; }

has_rust() {
    local version
    has cargo && version=$(rustc --version 2>/dev/null | cut -d ' ' -f 2) || return 1
    printf '%s\n' "$minimum_rust" "$version" | sort --check=quiet --version-sort
}

# Installs a C compiler, which Rust links with, and curl, which fetches Rust.
install_packages() {
    local manager packages=(ca-certificates gcc)
    # Rocky comes with curl-minimal, which conflicts with the package curl.
    has curl || packages+=(curl)
    if has apt-get; then
        apt-get update
        DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
            "${packages[@]}" libc6-dev
        return
    fi
    for manager in dnf microdnf yum; do
        if has "$manager"; then
            "$manager" install -y "${packages[@]}" glibc-devel
            return
        fi
    done
    echo "This image has no apt-get, dnf, microdnf or yum to install gcc and curl with." >&2
    echo "Choose Ubuntu as the autograder's base image." >&2
    exit 1
}

if ! has cc || ! { has_rust || has curl; }; then
    install_packages
fi
if ! has_rust; then
    curl --proto '=https' --tlsv1.2 -sSf https://sh.rustup.rs |
        sh -s -- -y --no-modify-path --profile minimal --default-toolchain "$rust"
    PATH=${CARGO_HOME:-$HOME/.cargo}/bin:$PATH
fi

# Student code is compiled as another user, who cannot enter root's home.
sysroot=$(rustc --print sysroot)
mkdir -p "$root/rust"
cp -al "$sysroot/bin" "$sysroot/lib" "$root/rust" 2>/dev/null ||
    cp -a --remove-destination "$sysroot/bin" "$sysroot/lib" "$root/rust"

# An image that already has this very raftlab can name it in RAFTLAB, and save the build.
if [ -n "${RAFTLAB:-}" ]; then
    cp "$RAFTLAB" "$source/grader"
else
    (cd "$source/raftlab" && CARGO_TARGET_DIR=target cargo build --locked --package raftlab)
    mv "$source/raftlab/target/debug/raftlab" "$source/grader"
    rm -rf "$source/raftlab/target"
fi

# Grading an empty submission builds the dependencies, and shows any fault now.
empty=$(mktemp -d)
export RUSTC=$root/rust/bin/rustc CARGO=$root/rust/bin/cargo
unset LD_LIBRARY_PATH
"$source/grader" autograde "$empty" --results "$empty/results.json" \
    --cache "$root/cache" --run-as 65534 --deadline 0 \
    --course "$source/course.toml" --secret-file "$source/secret.txt" "${options[@]}"
rm -rf "$empty"
