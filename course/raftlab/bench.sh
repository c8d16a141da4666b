#!/usr/bin/env bash
# Times a student's first and later runs, and the grading of classes of several sizes.
# Usage: course/raftlab/bench.sh [handout|class|gradebook]. It needs GNU time, and takes about ten
# minutes.
set -euo pipefail
cd "$(dirname "$0")/../.."
project=$PWD
cargo build --locked --quiet --package raftlab
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
raftlab=$work/raftlab
cp "${CARGO_TARGET_DIR:-target}/debug/raftlab" "$raftlab"
cp -r raft/src "$work"
unset CARGO_TARGET_DIR RUST_BACKTRACE

# Runs a command, and sets its seconds on the clock and on the processors.
measure() {
    command time --output "$work/time" --format '%e %U %S' "$@" >"$work/log" 2>&1 || true
    read -r seconds user system < <(tail -n 1 "$work/time")
    busy=$(ratio "$user + $system")
}
show() { printf '%-44s %s (load %s)\n' "$1" "$2" "$(cut -d ' ' -f 1 /proc/loadavg)"; }
ratio() { awk "BEGIN { printf \"%.2f\", $1 }"; }

handout() {
    "$raftlab" new "$work/lab" >/dev/null
    cd "$work/lab"
    cargo fetch --quiet
    measure cargo test 2A
    local first=$seconds
    show "first cargo test 2A" "$first s; $busy s of CPU"
    cp -r "$work/src" raft
    cargo test 2A >/dev/null 2>&1
    for edit in 1 2 3; do
        sed -i "s/fn new(setup: PeerSetup) -> Raft {/& log::debug!(\"edit $edit\");/" raft/src/lib.rs
        measure cargo test 2A
        grep -q ' 0 failed' "$work/log"
        show "from an edit to its verdict" "$seconds s, $(ratio "$seconds / $first") of the first; $busy s of CPU"
    done
}

class() {
    export RAFTLAB_SECRET=bench
    # The first class may have to wait for the dependencies.
    for size in 1 5 50; do
        rm -rf "$work/class" "$work/out"
        for student in $(seq "$size"); do
            mkdir -p "$work/class/$student/raft"
            cp -r "$work/src" "$work/class/$student/raft"
            echo "// $student" >>"$work/class/$student/raft/src/lib.rs"
        done
        watch_memory &
        measure sh -c 'echo $$ >"$0/pid" && exec "$@"' "$work" "$raftlab" grade "$work/class" \
            --labs 2 --out "$work/out" --cache "$project/target/tmp/cache"
        wait
        grep -q "^$size graded" "$work/log"
        show "Lab 2 for a class of $size" "$seconds s, $(ratio "$seconds / $size") s each; \
$(ratio "$busy / $size") s of CPU each; the grader's own peak is $(cat "$work/peak") MiB"
    done
}

# Times all but the tests: every student hands in the same sources, whose findings are copied.
gradebook() {
    export RAFTLAB_SECRET=bench
    mkdir -p "$work/one/1/raft"
    cp -r "$work/src" "$work/one/1/raft"
    tar -czf "$work/lab.tgz" -C "$work/one/1" raft
    local grade=("$raftlab" grade --labs 2A --jobs 1 --cache "$project/target/tmp/cache")
    "${grade[@]}" "$work/one" --out "$work/first" >/dev/null 2>&1
    printf 'version = 1\n[late]\npercent_per_day = 10\n' >"$work/course.toml"

    local size id smaller=
    for size in 100 1000; do
        mkdir -p "$work/$size/class" "$work/$size/out/.state"
        cd "$work/$size"
        printf 'Student,ID,Section,Lab 2 (555)\nPoints Possible,,,100\n' >roster.csv
        echo 'group,id' >groups.csv
        echo 'id,submitted_at' >times.csv
        for id in $(seq 10001 $((10000 + size))); do
            cp "$work/lab.tgz" "class/student${id}_${id}_9${id}_lab.tgz"
            cp "$work/first/.state/1.json" "out/.state/$id.json"
            echo "\"Student, $id\",$id,Section 1," >>roster.csv
            echo "Group $((id / 2)),$id" >>groups.csv
            echo "$id,2026-10-0$((id % 9 + 1))T12:00:00Z" >>times.csv
        done
        measure "${grade[@]}" class --out out --course "$work/course.toml" --roster roster.csv \
            --groups groups.csv --times times.csv --due 2026-10-05T21:00:00Z
        [ "$(grep -c ', unchanged$' "$work/log")" = "$size" ]
        grep -q "$size grades out of 100" "$work/log"
        smaller=${smaller:-$busy}
        show "from download to upload for $size" "$busy s of CPU, $(ratio "$busy / $smaller") of the first"
    done
}

# Notes the peak memory of the grader itself, without the compilers and tests that it starts.
watch_memory() {
    until [ -s "$work/pid" ]; do sleep 0.1; done
    local status
    status=/proc/$(cat "$work/pid")/status
    while peak=$(awk '/^VmHWM/ { print int($2 / 1024) }' "$status" 2>/dev/null) && [ -n "$peak" ]; do
        echo "$peak" >"$work/peak"
        sleep 0.5
    done
    rm "$work/pid"
}

for part in ${1:-handout class gradebook}; do "$part"; done
