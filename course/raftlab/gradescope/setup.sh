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

has_rust() {
    local version
    version=$(rustc --version 2>/dev/null | cut -d ' ' -f 2) || return 1
    printf '%s\n' "$minimum_rust" "$version" | sort --check=quiet --version-sort
}

if ! command -v cc >/dev/null || ! { has_rust || command -v curl >/dev/null; }; then
    apt-get update
    DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        ca-certificates curl gcc libc6-dev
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
