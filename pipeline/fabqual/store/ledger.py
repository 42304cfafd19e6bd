"""The ledger: every version of every file that was ever offered, and what became of it."""

import json
from collections import defaultdict
from dataclasses import asdict, dataclass, field, fields
from datetime import UTC, datetime

from fabqual.domain.details import Details
from fabqual.domain.questions import Doubt
from fabqual.store.connection import Connection

_JSON_COLUMNS = ("contents", "problems", "warnings", "doubts", "dates", "details")


def now() -> str:
    """The time as the ledger keeps it: UTC, in ISO form, to the second."""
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
    doubts: list[Doubt] = field(default_factory=list)  # of a rejected file, they hold its cures
    dates: dict[str, list[str]] = field(default_factory=dict)  # the first and last day that it gives, by test
    details: Details = field(default_factory=Details)

    @property
    def rows(self) -> int:
        """How many rows of it are stored."""
        return sum(count for kinds in (self.contents or {}).values() for count in kinds.values())


_COLUMNS = [column.name for column in fields(LedgerEntry)]


def entries(connection: Connection, qualification: str | None = None) -> defaultdict[str, list[LedgerEntry]]:
    """The entries of one qualification or of all, by qualification and oldest first."""
    query = f"SELECT {', '.join(_COLUMNS)} FROM files WHERE $1 IS NULL OR qualification = $1 ORDER BY id"
    by_qualification = defaultdict(list)
    for values in connection.execute(query, [qualification]).fetchall():
        row = dict(zip(_COLUMNS, values, strict=True))
        row |= {name: json.loads(row[name]) for name in _JSON_COLUMNS}
        row |= {"doubts": list(map(Doubt.from_json, row["doubts"])), "details": Details.from_json(row["details"])}
        entry = LedgerEntry(**row)
        by_qualification[entry.qualification].append(entry)
    return by_qualification


def next_id(connection: Connection) -> int:
    """The id for a new entry. It is not reserved, so record that entry before asking again."""
    return connection.execute("SELECT coalesce(max(id), 0) + 1 FROM files").fetchall()[0][0]


def record(connection: Connection, entry: LedgerEntry) -> None:
    """Adds an entry, or replaces the one with its id. Call it inside a transaction."""
    row = asdict(entry)
    connection.execute("DELETE FROM files WHERE id = ?", [entry.id])
    connection.execute(
        f"INSERT INTO files ({', '.join(_COLUMNS)}) VALUES ({', '.join('?' * len(_COLUMNS))})",
        [json.dumps(row[name]) if name in _JSON_COLUMNS else row[name] for name in _COLUMNS],
    )


def update_signatures(connection: Connection, signatures: dict[int, str]) -> None:
    """Sets the signature of each entry whose id is a key."""
    connection.execute(
        """UPDATE files SET signature = given.signature
        FROM (SELECT unnest(?) AS id, unnest(?) AS signature) AS given
        WHERE files.id = given.id""",
        [list(signatures), list(signatures.values())],
    )
