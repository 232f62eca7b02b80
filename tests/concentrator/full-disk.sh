#!/usr/bin/env bash
# The collector on a file system that is really full: a small tmpfs. Run it in a mount namespace of
# its own, with `unshare --mount`.
set -euo pipefail
source "$(dirname "$0")/shell.sh"

mkdir "$work/disk"
mount -t tmpfs -o size=256k tmpfs "$work/disk"
trap 'status=$?; umount --lazy "$work/disk"; (exit $status) && finish || finish' EXIT
"$dlms" simulate --model btn-3p --listen tcp://127.0.0.1:0 --count 8 --days 10 --speed 0 \
    --fleet "$work/fleet.csv" >"$work/simulator.log" 2>&1 &
await test -s "$work/fleet.csv"

full=0
for ((size = 256; ; size += size / 4)); do
    mount -o "remount,size=${size}k" "$work/disk"
    status=0
    "$dlms" collect "$work/fleet.csv" --db "$work/disk/meters.db" >"$work/collector.log" 2>&1 || status=$?
    ((status != 0)) || break
    ((status == 1)) && grep -q "disk is full" "$work/collector.log" || fail "status $status at $size KiB"
    ((++full < 20)) || fail "it never succeeds"
done
((full >= 3)) || fail "the disk was full only $full times"

query() {
    python3 "$here/query.py" "$work/disk/meters.db" "$1"
}
[[ $(query "PRAGMA integrity_check") == ok ]] || fail "the database is damaged"
while IFS=, read -r id url _ client password _; do
    DLMS_PASSWORD=$password "$dlms" profile "$url" --client "$client" --format csv |
        awk -F, 'NR > 1 { for (n = 3; n <= NF; n++) print $1 "," $n }' | sort >"$work/own"
    (($(wc -l <"$work/own") >= 960)) || fail "meter $id has too few rows"
    query "SELECT time, value FROM load_profile WHERE meter = '$id'" | sort | diff - "$work/own"
done < <(sed 1d "$work/fleet.csv")
echo "the disk was full $full times, and the database equals the meters"
