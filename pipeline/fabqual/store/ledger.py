"""The ledger: every version of every file that was ever offered, and what became of it."""

import json
from collections import defaultdict
from dataclasses import asdict, dataclass, field, fields
from datetime import UTC, datetime

from fabqual.store.connection import Connection

_JSON = ("contents", "problems", "warnings")


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


@dataclass(frozen=True)
class LedgerEntry:
    """One version of the file at `path`, below its qualification's inbox. A later version has a higher `id`."""

    id: int
    qualification: str
    path: str
    sha256: str  # empty where the file could not be opened
    size: int
    signature: str | None  # of the inbox file, to skip hashing it again
    recipe: str  # a digest of all that decided how it was read
    contents: dict[str, dict[str, int]] | None = None  # rows by test and kind; None if it was never stored
    problems: list[str] = field(default_factory=list)  # any problem makes it rejected
    warnings: list[str] = field(default_factory=list)
    withdrawal: str | None = None
    received_at: str = field(default_factory=now)
    withdrawn_at: str | None = None

    @property
    def rows(self) -> int:
        return sum(count for kinds in (self.contents or {}).values() for count in kinds.values())


_COLUMNS = [each.name for each in fields(LedgerEntry)]


def entries(connection: Connection, qualification: str | None = None) -> defaultdict[str, list[LedgerEntry]]:
    """By qualification, oldest first."""
    # Binding a parameter makes DuckDB import pandas, which would double the time of a run with nothing new.
    where = "" if qualification is None else f"WHERE hex(qualification) = '{qualification.encode().hex().upper()}'"
    found = defaultdict(list)
    for values in connection.execute(f"SELECT {', '.join(_COLUMNS)} FROM files {where} ORDER BY id").fetchall():
        row = dict(zip(_COLUMNS, values, strict=True))
        found[row["qualification"]].append(LedgerEntry(**row | {name: json.loads(row[name]) for name in _JSON}))
    return found


def next_id(connection: Connection) -> int:
    return connection.execute("SELECT coalesce(max(id), 0) + 1 FROM files").fetchall()[0][0]


def record(connection: Connection, entry: LedgerEntry) -> None:
    """Adds an entry, or replaces the one with its id. Call it inside a transaction."""
    row = asdict(entry)
    connection.execute("DELETE FROM files WHERE id = ?", [entry.id])
    connection.execute(
        f"INSERT INTO files ({', '.join(_COLUMNS)}) VALUES ({', '.join('?' * len(_COLUMNS))})",
        [json.dumps(row[name]) if name in _JSON else row[name] for name in _COLUMNS],
    )


def note_signatures(connection: Connection, signatures: dict[int, str]) -> None:
    given = json.dumps([{"id": file, "signature": text} for file, text in signatures.items()]).encode().hex()
    connection.execute(
        f"""UPDATE files SET signature = given.signature
        FROM (SELECT unnest(from_json(decode(unhex('{given}')), '[{{"id": "INTEGER", "signature": "VARCHAR"}}]'),
                            recursive := true)) AS given
        WHERE files.id = given.id"""
    )
