"""How large a file may be. Each limit is far above real use, and keeps a damaged file from filling memory or disk."""

MIB = 1 << 20

FILE_BYTES = 64 << 30  # as stored, and unpacked
WHOLE_FILE_BYTES = 1 << 30  # for formats that cannot be streamed: an unpacked workbook, a JSON array
PACKING_RATIO = 300  # tables pack 5 to 50 times
ANY_RATIO_BYTES = 256 * MIB  # below this, any ratio passes
LINE_BYTES = 4 * MIB
MEMBERS = 10_000  # of a zip file
COLUMNS = 16_384
SHEET_CELLS = 30_000_000
UNITS_IN_A_ROW = 10**12
STRESS_CELLS = 100_000  # different logged stresses of measurements, in one test and file

ROWS_ABOVE_HEADER = 1000
HEAD_ROWS = 3000  # the rows from which a table's layout is inferred
BATCH_ROWS = 1_000_000
BLOCK_BYTES = 32 * MIB


def format_size(size_bytes: int) -> str:
    """A limit in whole GiB or MiB."""
    return f"{size_bytes >> 30} GiB" if size_bytes >= 1 << 30 else f"{size_bytes >> 20} MiB"
