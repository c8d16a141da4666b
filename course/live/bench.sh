#!/usr/bin/env bash
# Compares three servers of the reference with one redis-server that syncs every write, and shows
# whether disk and memory grow with the number of writes. It takes minutes, and needs
# Linux, redis-server and redis-tools.
#
#   course/live/bench.sh [WRITES] [PAIRS]
set -euo pipefail
cd "$(dirname "$0")/../.."
writes=${1:-30000} pairs=${2:-5} port=${PORT:-7410}
program=${PROGRAM:-}
if [ -z "$program" ]; then
    cargo build --quiet --package live-solution
    program=${CARGO_TARGET_DIR:-target}/debug/lab-live
fi
# In the build folder, since /tmp may be in memory, where a sync costs nothing.
work=$(mktemp -d "${CARGO_TARGET_DIR:-$PWD/target}/bench.XXXXXX")
trap 'kill $(jobs -p) 2>/dev/null; wait; rm -rf "$work"' EXIT

redis-server --bind 127.0.0.1 --port $((port + 5)) --dir "$work" --save '' \
    --appendonly yes --appendfsync always >"$work/redis.log" &
"$program" cluster --data "$work/data" --port "$port" --json >"$work/servers" 2>"$work/log" &
for _ in $(seq 100); do
    grep -q leads "$work/log" && break
    sleep 0.1
done
grep -q leads "$work/log" || { cat "$work/log" >&2 && exit 1; }
leader=$(sed -n 's/.* S\([0-9]\) .* leads term.*/\1/p' "$work/log" | tail -1)

# rate PORT WRITES: SETs a second, by 50 clients on 1,000 keys.
rate() { redis-benchmark -p "$1" -t set -c 50 -r 1000 -n "$2" --csv | tail -1 | cut -d'"' -f4; }
median() { sort -n | awk '{ all[NR] = $1 } END { print all[int((NR + 1) / 2)] }'; }

echo "SETs a second: redis-server, the leader, a follower"
for _ in $(seq "$pairs"); do
    echo "$(rate $((port + 5)) "$writes") $(rate $((port + leader)) "$writes")" \
        "$(rate $((port + (leader + 1) % 3)) "$writes")"
done | tee "$work/rates"
echo "median ratio through the leader: $(awk '{ printf "%.2f\n", $2 / $1 }' "$work/rates" | median)"
echo "median ratio through a follower: $(awk '{ printf "%.2f\n", $3 / $1 }' "$work/rates" | median)"

# peaks WRITES: the most that the three servers take meanwhile.
peaks() {
    rate $((port + leader)) "$1" >/dev/null &
    local load=$! disk=0 memory=0 now
    while kill -0 $load 2>/dev/null; do
        now=$(du -sk --apparent-size "$work/data" 2>/dev/null | cut -f1) || true
        disk=$((now > disk ? now : disk))
        sleep 0.2
    done
    wait $load
    for pid in $(grep -o '"pid":[0-9]*' "$work/servers" | cut -d: -f2); do
        memory=$((memory + $(awk '/VmHWM/ { print $2 }' "/proc/$pid/status")))
    done
    echo "$1 more writes: at most $disk KiB on disk, and $memory KiB of memory"
}
peaks $((2 * writes))
peaks $((20 * writes))
