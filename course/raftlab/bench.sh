#!/usr/bin/env bash
# Times a student's first and later runs, and the grading of classes of several sizes.
# Usage: course/raftlab/bench.sh [handout|class]. It needs GNU time, and takes about ten minutes.
set -euo pipefail
cd "$(dirname "$0")/../.."
project=$PWD
cargo build --locked --quiet --package raftlab
raftlab=${CARGO_TARGET_DIR:-$project/target}/debug/raftlab
unset CARGO_TARGET_DIR RUST_BACKTRACE
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Runs a command, and sets its seconds and the peak memory of its largest process.
measure() {
    command time --output "$work/time" --format '%e %M' "$@" >"$work/log" 2>&1 || true
    read -r seconds kib < <(tail -n 1 "$work/time")
}
show() { printf '%-44s %s (load %s)\n' "$1" "$2" "$(cut -d ' ' -f 1 /proc/loadavg)"; }
ratio() { awk "BEGIN { printf \"%.2f\", $1 }"; }

handout() {
    "$raftlab" new "$work/lab" >/dev/null
    cd "$work/lab"
    cargo fetch --quiet
    measure cargo test 2A
    local first=$seconds
    show "first cargo test 2A" "$first s"
    cp -r "$project/raft/src" raft
    cargo test 2A >/dev/null 2>&1
    for edit in 1 2 3; do
        sed -i "s/fn new(setup: PeerSetup) -> Raft {/& log::debug!(\"edit $edit\");/" raft/src/lib.rs
        measure cargo test 2A
        grep -q ' 0 failed' "$work/log"
        show "from an edit to its verdict" "$seconds s, $(ratio "$seconds / $first") of the first"
    done
}

class() {
    local one=
    for size in 1 1 5 50; do
        rm -rf "$work/class" "$work/out"
        for student in $(seq "$size"); do
            mkdir -p "$work/class/$student/raft"
            cp -r "$project/raft/src" "$work/class/$student/raft"
            echo "// $student" >>"$work/class/$student/raft/src/lib.rs"
        done
        RAFTLAB_SECRET=bench "$raftlab" grade "$work/class" --labs 2 --out "$work/out" \
            --cache "$project/target/tmp/cache" >"$work/log" 2>&1 &
        local grader=$! began=$EPOCHREALTIME peak
        while kib=$(awk '/^VmHWM/ { print $2 }' "/proc/$grader/status" 2>/dev/null) && [ -n "$kib" ]; do
            peak=$kib
            sleep 0.2
        done
        wait "$grader"
        seconds=$(ratio "$EPOCHREALTIME - $began")
        grep -q "^$size graded" "$work/log"
        # The first run may have had to build the dependencies.
        [ -n "$one" ] && show "Lab 2 for a class of $size" \
            "$seconds s, $(ratio "$seconds / $size") s each; the grader used $((peak / 1024)) MiB"
        one=done
    done
}

for part in ${1:-handout class}; do "$part"; done
