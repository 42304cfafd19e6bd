"""Writes small STDF V4 files for tests, little-endian, record by record."""

import struct


def text(value):
    return bytes([len(value)]) + value.encode()


def record(kind, sub, body):
    return struct.pack("<HBB", len(body), kind, sub) + body


def datalog(*records, lot="L1", closed=True):
    mir = struct.pack("<IIBcccHc", 0, 0, 1, b"P", b" ", b" ", 65535, b" ") + text(lot) + text("") * 4
    mrr = record(1, 20, struct.pack("<I", 0))
    return record(0, 10, b"\2\4") + record(1, 10, mir) + b"".join(records) + (mrr if closed else b"")


def pir(site=0):
    return record(5, 10, bytes([1, site]))


def prr(part_id, site=0, *, flags=0, hard_bin=1):
    return record(5, 20, struct.pack("<BBBHHHhhI", 1, site, flags, 1, hard_bin, 1, -32768, -32768, 0) + text(part_id))


def ptr(number, value, name=None, site=0, *, flags=0, limits=None, unit=""):
    """With no name, the record ends after its result, as it may once the test has had a first one."""
    body = struct.pack("<IBBBBf", number, 1, site, flags, 0, value)
    if name is not None:
        body += text(name) + text("") + struct.pack("<Bbbbff", 0x0E if limits else 0xCE, 6, 6, 6, *(limits or (0, 0)))
        body += text(unit)
    return record(15, 10, body)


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
