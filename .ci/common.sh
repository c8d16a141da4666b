# Sourced by the checks that use the `raftlab` command as a user does, in a temporary folder.
set -euo pipefail
cd "$(dirname "$0")/.."
project=$PWD
target=${CARGO_TARGET_DIR:-$project/target}
# The grader's cache, which .ci/grader uses too, so that each dependency is built once.
cache=$target/tmp/cache
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset RUST_BACKTRACE RUST_LOG LAB_SEED LAB_SEEDS LAB_MODE LAB_IN_PROCESS

step() { echo "${0##*/}: $*"; }
fail() {
    cat "$work/log" >&2
    step "FAILED: $*" >&2
    exit 1
}
# exits STATUS COMMAND...: runs the command, and leaves what it printed in the log.
exits() {
    local status=0
    "${@:2}" >"$work/log" 2>&1 || status=$?
    [ "$status" = "$1" ] || fail "status $status, not $1, from: ${*:2}"
}
says() { grep -qF -- "$1" "$work/log" || fail "the output lacks: $1"; }
count() { grep -cE -- "$1" "$work/log" || true; }

# This builds `raftlab` too. After `cargo test --workspace` there is nothing to do.
cargo test --locked --quiet --workspace --test workspace --no-run
raftlab=$target/debug/raftlab
