"""Writes small STDF V4 files for tests, little-endian, record by record, and gives what reading one asks."""

import struct

from lab import plan_of

from fabqual.readers.read import read_file

PLAN = '[tests.HTRB]\nlimits = [{ parameter = "Idss", unit = "uA", max = 10 }, { parameter = "vth_v", max = 4 }]'


def text(value):
    return bytes([len(value)]) + value.encode()


def record(kind, sub, body):
    return struct.pack("<HBB", len(body), kind, sub) + body


def datalog(*records, lot="L1", closed=True):
    mir = struct.pack("<IIBcccHc", 0, 0, 1, b"P", b" ", b" ", 65535, b" ") + text(lot) + text("") * 4
    mrr = record(1, 20, struct.pack("<I", 0))
    return record(0, 10, b"\2\4") + record(1, 10, mir) + b"".join(records) + (mrr if closed else b"")


def pir(site=0, head=1):
    return record(5, 10, bytes([head, site]))


def prr(part_id, site=0, *, flags=0, hard_bin=1, soft_bin=1, at=(-32768, -32768), head=1):
    return record(5, 20, struct.pack("<BBBHHHhhI", head, site, flags, 1, hard_bin, soft_bin, *at, 0) + text(part_id))


def ptr(number, value, name=None, site=0, *, flags=0, rules=0, limits=None, unit="", scale=0, head=1):
    """With no name, the record ends after its result, as it may once the test has had a first one."""
    body = struct.pack("<IBBBBf", number, head, site, flags, rules, value)
    if name is not None:
        body += text(name) + text("")
        if limits != "omitted":
            body += struct.pack("<Bbbbff", 0x0E if limits else 0xCE, *[scale] * 3, *(limits or (0, 0))) + text(unit)
    return record(15, 10, body)


def hbr(number, mark, count=0, *, head=255, site=0):
    return record(1, 40, struct.pack("<BBHI", head, site, number, count) + mark.encode() + text(""))


def sbr(number, mark, count=0):
    return record(1, 50, struct.pack("<BBHI", 255, 0, number, count) + mark.encode() + text(""))


def wir(wafer, head=1):
    return record(2, 10, struct.pack("<BBI", head, 255, 0) + text(wafer))


def mpr(number, values, name, pins, *, flags=0, limits=(0, 1)):
    count = len(values)
    body = struct.pack("<IBBBBHH", number, 1, 0, flags, 0, count, count) + bytes((count + 1) // 2)
    body += struct.pack(f"<{count}f", *values) + text(name) + text("")
    return record(15, 15, body + struct.pack(f"<Bbbbffff{count}H", 0x0E, 0, 0, 0, *limits, 0, 0, *pins) + text("V"))


def ftr(number, *, flags=0):
    return record(15, 20, struct.pack("<IBBB", number, 1, 0, flags))


def pmr(index, name):
    return record(1, 60, struct.pack("<HH", index, 0) + text("") * 2 + text(name))


def part(part_id, *results, **closing):
    return pir() + b"".join(results) + prr(part_id, **closing)


def doubts_of(folder, content, source, plan=PLAN):
    """`source` is the keys of a [[sources]] entry that matches any file."""
    (path := folder / "datalog").write_bytes(content.encode() if isinstance(content, str) else content)
    reading = read_file(path, "a.stdf", plan_of(f'{plan}\n[[sources]]\nmatch = "*"\n{source}'))
    list(reading.batches())
    return reading.doubts
