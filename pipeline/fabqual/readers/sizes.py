"""How large a file may be. Each limit is far above real use, and keeps a damaged file from filling memory or disk."""

MIB = 1 << 20

FILE_BYTES = 64 << 30  # as stored, and unpacked
WHOLE_FILE_BYTES = 1 << 30  # for forms that cannot be streamed: an unpacked workbook, a JSON array
PACKING_RATIO = 300  # tables pack 5 to 50 times
PACKED_ANYHOW_BYTES = 256 * MIB  # below this, any ratio passes
LINE_BYTES = 4 * MIB
COLUMNS = 16_384
SHEET_CELLS = 30_000_000
UNITS_IN_A_ROW = 10**12
STRESS_CELLS = 1000  # of measurements, in one test and file

ROWS_ABOVE_HEADER = 1000
HEAD_ROWS = 3000  # the rows from which a table's layout is told
BATCH_ROWS = 1_000_000
BLOCK_BYTES = 32 * MIB


def shown(size_bytes: int) -> str:
    return f"{size_bytes >> 30} GiB" if size_bytes >= 1 << 30 else f"{size_bytes >> 20} MiB"
