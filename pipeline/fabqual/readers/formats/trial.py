"""Tries a workbook in a process of its own.

A damaged .xls can claim billions of cells, and the library then ends the process that asked, with no exception.
"""

import subprocess
import sys
from pathlib import Path

from fabqual.readers import sizes

_MEMORY_BYTES = 4 << 30
_PATIENCE_S = 300


def opens_safely(path: Path) -> bool:
    command = [sys.executable, "-P", "-m", __name__, str(path)]
    try:
        return subprocess.run(command, capture_output=True, timeout=_PATIENCE_S, check=False).returncode == 0
    except subprocess.TimeoutExpired:
        return False


def _try(path: Path) -> bool:
    from python_calamine import CalamineError, CalamineWorkbook

    if sys.platform == "linux":
        import resource

        _, most = resource.getrlimit(resource.RLIMIT_AS)
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES if most < 0 else min(most, _MEMORY_BYTES), most))
    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        ends = [book.get_sheet_by_name(name).end or (0, 0) for name in book.sheet_names]
    except CalamineError:
        return True  # the reader meets the same error, and explains it
    return all((row + 1) * (column + 1) <= sizes.SHEET_CELLS for row, column in ends)


if __name__ == "__main__":
    sys.exit(not _try(Path(sys.argv[1])))
