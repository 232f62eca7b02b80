#!/usr/bin/env bash
# The collector behind a real snmpd and snmptrapd, which run unprivileged on loopback with their own
# configuration and state. $NET_SNMP is the folder into which their packages were unpacked.
set -euo pipefail
source "$(dirname "$0")/shell.sh"

# A copy that the daemons' user can read, wherever the repository is.
chmod 755 "$work"
cp -r "$NET_SNMP" "$work/tools"
cp edp-collector/snmp/EDP-DTC-MIB.txt "$work/tools/mibs/"
chmod -R a+rX "$work/tools"
install -d -m 1777 "$work/run"
export PATH="$work/tools/usr/bin:$work/tools/usr/sbin:$PATH"
LD_LIBRARY_PATH=$(echo "$work"/tools/usr/lib/*-linux-*)
export LD_LIBRARY_PATH SNMPCONFPATH="$work/none" SNMP_PERSISTENT_DIR="$work/client"
export MIBDIRS="$work/tools/mibs" MIBS=EDP-DTC-MIB

# Level 4 is every error and warning. smilint exits 0 whatever it finds.
lint() { SMIPATH="$work/tools/mibs" smilint -c /dev/null -s -l 4 "$1" 2>&1; }
findings=$(lint edp-collector/snmp/EDP-DTC-MIB.txt)
[[ -z $findings ]] || fail "smilint: $findings"
sed 's/dtcGeneral 2 }/dtcGeneral 1 }/' edp-collector/snmp/EDP-DTC-MIB.txt >"$work/EDP-DTC-MIB.txt"
[[ -n $(lint "$work/EDP-DTC-MIB.txt") ]] || fail "smilint passes a module that is wrong"

read -r agent_port trap_port < <(python3 "$here/free_ports.py")
sed -e "s|:161$|:$agent_port|; s|:162 |:$trap_port |; s|/var/agentx/master|$work/run/agentx|" \
    -e 's|^# \(createUser.*\)|\1|; s|PASSPHRASE|only-for-this-test|g' \
    -e 's|^# agentXPerms.*|agentXPerms 0700 0755|' edp-collector/snmp/snmpd.conf >"$work/snmpd.conf"
echo "authCommunity log public 127.0.0.1" >"$work/snmptrapd.conf"
chmod a+r "$work"/*.conf

unprivileged=(env)
((EUID != 0)) || unprivileged=(setpriv --reuid=65534 --regid=65534 --clear-groups)
start_snmpd() {
    SNMP_PERSISTENT_DIR="$work/run/snmpd" "${unprivileged[@]}" \
        snmpd -f -r -Lo -I -smux -C -c "$work/snmpd.conf" >>"$work/snmpd.log" 2>&1 &
    snmpd=$!
}
start_collector() {
    "$dlms" collect "$work/fleet.csv" --db "$work/meters.db" --agentx "$work/run/agentx" --every 1s \
        --timeout 5s --retries 1 --backoff 100ms --permanent-after 2s \
        --identity serial-number=DTC-0042 >>"$work/collector.log" 2>&1 &
    collector=$!
}
simulate() {
    "$dlms" simulate --days 1 "$@" >>"$work/simulator.log" 2>&1 &
}
agent=127.0.0.1:$agent_port
is() { [[ $(snmpget -v2c -c public -Oqv "$agent" "$1") == "$2" ]]; }
expect() { is "$@" || fail "$1 is not $2: $(snmpget -v2c -c public "$agent" "$1" 2>&1)"; }
put() {
    snmpset -Ir -v3 -u dtc -l authPriv -a SHA-256 -A only-for-this-test -x AES -X only-for-this-test \
        "$agent" "$@"
}
refused() {
    local reason=$1 answer
    shift
    if answer=$(put "$@" 2>&1) || [[ $answer != *$reason* ]]; then fail "$*: $answer"; fi
}
traps() { grep -c "EDP-DTC-MIB::$1.*STRING: $2" "$work/traps.log" || true; }
has_traps() { (($(traps "$1" "$2") == $3)); }

SNMP_PERSISTENT_DIR="$work/run/snmptrapd" "${unprivileged[@]}" snmptrapd -f -X -n -C \
    -c "$work/snmptrapd.conf" -Lf "$work/run/traps.log" "udp:127.0.0.1:$trap_port" \
    >"$work/snmptrapd.log" 2>&1 &
ln -s run/traps.log "$work/traps.log"

# Three secured meters, of which one has no keys in the fleet and one has wrong ones, and a fourth
# that will be stopped.
simulate --model bte-ld --firmware secured --listen tcp://127.0.0.1:0 --count 3 --fleet "$work/a.csv"
fourth=(--model btn-1p --serial-number 2600000099 --state "$work/state")
simulate "${fourth[@]}" --listen hdlc+tcp://127.0.0.1:0 --fleet "$work/b.csv"
meter=$!
await test -s "$work/a.csv" -a -s "$work/b.csv"
{
    sed -E '1s/$/,mac/; 3s/,[^,]*,[^,]*$/,,/; 4s/.$/0/' "$work/a.csv"
    sed '1d; s/$/,40:40:22:00:00:63/' "$work/b.csv"
} >"$work/fleet.csv"
row=64.64.34.0.0.99
name='2600000099#40:40:22:00:00:63'
stop_meter() {
    stop "$meter"
    await is dtcMeterState.$row permanentFailure
}
start_meter() {
    simulate "${fourth[@]}" --listen "$(sed 1d "$work/b.csv" | cut -d, -f2)"
    meter=$!
    await is dtcMeterState.$row active
}

echo "the collector waits for snmpd, and a walk shows the fleet"
start_collector
await grep -q "no session with snmpd" "$work/collector.log"
start_snmpd
await is dtcMetersActive.0 4
await snmpget -v1 -c public "$agent" dtcServiceSuccessRate.10
snmpwalk -v2c -c public "$agent" edpDtcMIB >"$work/walk"
for line in 'dtcSerialNumber.0 = STRING: DTC-0042' 'dtcMetersTotal.0 = INTEGER: 4' \
    'dtcMetersIp.0 = INTEGER: 3' 'dtcMetersHdlcTcp.0 = INTEGER: 1' \
    'dtcMetersActivated.0 = INTEGER: 1' 'dtcMetersKeysPending.0 = INTEGER: 1' \
    'dtcMetersKeysWrong.0 = INTEGER: 1' 'dtcTaskDescription.1 = STRING: S[0-9]* ' \
    'dtcMeterId.* = STRING: '26000000{01,02,03,99} 'dtcMeterDescription.*/bte-ld' \
    'dtcPermanentFailureSwitch.0 = INTEGER: disabled(1)'; do
    grep -q "$line" "$work/walk" || fail "no $line in the walk: $(cat "$work/walk")"
done
if grep -E 'Wrong Type|dtc(Prime|Plc|Node|Io|Watchdog|Web|Ftp|Scada|Temperature)' "$work/walk"; then
    fail "the walk has a wrong type, or an object that only a host can know"
fi
snmpbulkwalk -v2c -c public "$agent" dtcMeterId | diff - <(grep dtcMeterId "$work/walk")
# What docs/concentrator.md leaves to snmpd: the system, load, CPU, memory, disk, uptime, interfaces.
for oid in .1.3.6.1.2.1.1.{1,2,5,6}.0 .1.3.6.1.4.1.2021.10.1.3.{1,2,3} .1.3.6.1.2.1.25.1.1.0 \
    .1.3.6.1.4.1.2021.11.{50,52,53,56}.0 .1.3.6.1.4.1.2021.4.{3,4,5,6,11,12,13,14}.0 \
    .1.3.6.1.4.1.2021.9.1.{1,2,3,6,7,8}.1 .1.3.6.1.2.1.2.2.1.{1..21}.1; do
    await snmpget -v1 -c public "$agent" "$oid"
done

echo "a wrong write is refused"
refused notWritable dtcMetersTotal.0 i 0
refused wrongType dtcNewMeterSwitch.0 x FF
refused wrongValue dtcNewMeterSwitch.0 i 0 dtcBackToActiveSwitch.0 i 2
expect dtcNewMeterSwitch.0 disabled

echo "notifications are off until they are turned on"
stop_meter
start_meter
put dtcPermanentFailureSwitch.0 i 0 dtcBackToActiveSwitch.0 i 0
stop_meter
await has_traps dtcPermanentFailure "$name" 1
expect dtcMetersPermanentFailure.0 1
start_meter
await has_traps dtcBackToActive "$name" 1
has_traps dtcPermanentFailure "$name" 1 || fail "a notification came while it was off"

echo "the collector comes back after snmpd has restarted"
stop "$snmpd"
start_snmpd
await is dtcMetersTotal.0 4

echo "the settings outlive the collector"
kill "$collector"
wait "$collector" || fail "a collector that is told to stop exits with $?"
start_collector
await is dtcMeterState.$row active
expect dtcPermanentFailureSwitch.0 enabled
stop_meter
await has_traps dtcPermanentFailure "$name" 2
grep -o 'EDP-DTC-MIB::.*' "$work/traps.log"
