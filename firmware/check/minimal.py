"""The exchange with the image `minimal`: each service, with each kind of authentication."""

from datetime import UTC, datetime

from gurux_dlms.enums import DataType

from command import AUTHENTICATION_KEY, KEY, PASSWORD, PUBLIC, READING, Command, ciphered
from gurux_driver import Keys, Meter
from sample_meter import expect

NAME, ASSOCIATION, CLOCK = "0.0.42.0.0.255", "0.0.40.0.0.255", "0.0.1.0.0.255"
ENERGY, PROFILE = "1.0.1.8.0.255", "1.0.99.1.0.255"
OBJECTS = [(1, NAME), (15, ASSOCIATION), (8, CLOCK), (3, ENERGY), (7, PROFILE)]
MANAGEMENT = ciphered(1)
ROWS = 16


def at(hour: int) -> datetime:
    """Five past, so that the meter captures no row of its own meanwhile."""
    return datetime(2026, 3, 1, hour, 5, tzinfo=UTC)


def ours(dlms: Command) -> None:
    expect(dlms.values(PUBLIC, NAME), ["XXX0000000000001"])
    expect(dlms.values(READING, ENERGY), ["7314"])
    listed = dlms.rows(READING, "objects")
    expect(sorted((int(row["class_id"]), row["obis"]) for row in listed), sorted(OBJECTS))
    expect(dlms.run(READING, "action", f"{PROFILE}:2", "i8:0").returncode, 1)
    expect(dlms.run([*READING[:-1], "wrong"], "get", ENERGY).returncode, 1)
    for hour in range(ROWS):
        dlms.rows(MANAGEMENT, "set", f"{CLOCK}:2", f"octets:07EA030107{hour:02X}050000000000")
        dlms.rows(MANAGEMENT, "action", f"{PROFILE}:2", "i8:0")
    span = ["--from", "2026-03-01T03:00:00Z", "--to", "2026-03-01T06:00:00Z"]
    for words, hours in [([], range(ROWS)), (span, range(3, 6))]:
        rows = [list(row.values()) for row in dlms.rows(MANAGEMENT, "profile", *words)]
        found = [(datetime.fromisoformat(time).replace(second=0), energy) for time, energy in rows]
        expect(found, [(at(hour), "7314") for hour in hours])


def hours(rows: list[tuple[bytes, int]]) -> list[tuple[int, int]]:
    return [(time[5], energy) for time, energy in rows]


def gurux(port: int) -> None:
    with Meter(port, hdlc=True, client=2, password=PASSWORD) as meter:
        expect(meter.objects(), OBJECTS)
        expect([meter.read(3, ENERGY, index) for index in (2, 3)], [7314, [0, 30]])
    keys = Keys(KEY, AUTHENTICATION_KEY, b"GRX00001", counter=1 << 30)
    with Meter(port, hdlc=True, client=1, keys=keys) as meter:
        expect(hours(meter.read(7, PROFILE, 2)), [(hour, 7314) for hour in range(ROWS)])
        expect(hours(meter.read_entries(PROFILE, 5, 2)), [(4, 7314), (5, 7314)])
        expect(
            meter.read_range(PROFILE, at(7), at(9).replace(minute=0), [(3, ENERGY, 2)]),
            [[7314]] * 2,
        )
        time = bytes.fromhex("07EA030107140500 00000000")
        # As if the meter took so little, to have the value sent in blocks.
        meter.gurux.maxReceivePDUSize = 64
        meter.write(8, CLOCK, 2, time, DataType.OCTET_STRING)
        expect(meter.read(8, CLOCK, 2)[:7], time[:7])
        meter.call(7, PROFILE, 1, 0, DataType.INT8)
        expect(meter.read(7, PROFILE, 7), 0)


def exchange(dlms: Command) -> None:
    ours(dlms)
    gurux(dlms.port)
