#!/usr/bin/env bash
# Collects a day's load profile from secured meters, a twentieth of them dead, that hold each answer
# back for 200 ms. The arguments are the sizes of the fleets. Linux only.
#
#     cargo build --release && bash tests/concentrator/benchmark.sh 1000 10000
set -euo pipefail
DLMS=${DLMS:-${CARGO_TARGET_DIR:-target}/release/dlms}
source "$(dirname "$0")/shell.sh"

echo "| Meters | Collected | Rows | Wall time | CPU time | Peak memory | Database | Load average |"
echo "|---|---|---|---|---|---|---|---|"
for count in "${@:-1000}"; do
    rm -rf "${work:?}"/*
    "$dlms" simulate --model "${MODEL:-btn-1p}" --firmware secured --listen tcp://127.0.0.1:0 --days 1 \
        --speed 0 --count "$count" --dead 5% --delay 200ms --fleet "$work/fleet.csv" \
        >/dev/null 2>"$work/simulator.log" &
    simulator=$!
    PATIENCE=900 await test -s "$work/fleet.csv"
    python3 "$here/benchmark.py" "$dlms" "$work" "$count"
    stop "$simulator"
done
