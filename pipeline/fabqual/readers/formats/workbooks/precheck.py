"""Opens a workbook in a process of its own, to learn whether this process would survive it.

A damaged .xls can claim billions of cells, and the library then ends the process that asked, with no exception.
"""

import subprocess
import sys
from pathlib import Path

from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.formats.damage import rejecting_damage

_MEMORY_BYTES = 4 << 30
_TIMEOUT_S = 300

# Exit statuses. Python gives 1 for an uncaught exception and 2 for a wrong call; an abort gives neither.
_SAFE, _UNSAFE = 0, 3
_PYTHON_ERRORS = (1, 2)


def opens_safely(path: Path) -> bool:
    """False where the workbook is too large, or makes the library panic, abort or hang.

    Raises RuntimeError, with the other process's traceback as a note, where the check itself fails.
    """
    command = [sys.executable, "-P", "-m", __name__, str(path)]
    try:
        process = subprocess.run(command, capture_output=True, timeout=_TIMEOUT_S, check=False)
    except subprocess.TimeoutExpired:
        return False
    if process.returncode in _PYTHON_ERRORS:
        traceback = process.stderr.decode(errors="replace").strip()
        last_line = traceback.rpartition("\n")[2]
        error = RuntimeError(f"the process that checks a workbook failed: {last_line}")
        error.add_note(traceback)
        raise error
    return process.returncode == _SAFE


def _check(path: Path) -> int:
    from python_calamine import CalamineError, CalamineWorkbook

    if sys.platform == "linux":
        import resource

        _, hard = resource.getrlimit(resource.RLIMIT_AS)
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES if hard < 0 else min(hard, _MEMORY_BYTES), hard))
    try:
        with path.open("rb") as file, rejecting_damage((MemoryError, OSError)):
            book = CalamineWorkbook.from_filelike(file)
            ends = [book.get_sheet_by_name(name).end or (0, 0) for name in book.sheet_names]
    except CalamineError:
        return _SAFE  # the reader meets the same error, and explains it
    except Rejection:
        return _UNSAFE
    return _SAFE if all((row + 1) * (column + 1) <= sizes.SHEET_CELLS for row, column in ends) else _UNSAFE


if __name__ == "__main__":
    sys.exit(_check(Path(sys.argv[1])))
