# What the scripts of this folder share: a scratch folder, and children that end with the script.
dlms=$(realpath "${DLMS:-${CARGO_TARGET_DIR:-target}/debug/dlms}")
here=$(realpath "$(dirname "${BASH_SOURCE[0]}")")
work=$(mktemp -d)
export DLMS_COUNTER_DIR=$work/counters

finish() {
    local status=$?
    if ((status != 0)); then
        tail -n 20 "$work"/*.log >&2 || true
    fi
    jobs -p | xargs -r kill 2>/dev/null || true
    wait
    rm -rf "$work"
    exit "$status"
}
trap finish EXIT

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

# Repeats a command until it succeeds, for up to $PATIENCE seconds.
await() {
    local end=$((SECONDS + ${PATIENCE:-60}))
    until "$@" >/dev/null 2>&1; do
        ((SECONDS < end)) || fail "still not true: $*"
        sleep 0.2
    done
}

stop() {
    kill "$1"
    wait "$1" || true
}
