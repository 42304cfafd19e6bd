"""A run with nothing new ends at once, because it loads no large library."""

import subprocess
import sys

import duckdb
import pytest
from office import ACME, AUTOMATIC, PLAN, lot

# Every signature is trusted at once, so that the test need not wait for the file to be two seconds old.
SCRIPT = """import sys
from fabqual.cli import main
from fabqual.state import inbox
inbox._CLOCK_TICK_S = 0
main(sys.argv[1:])
print(sorted({"prefect", "polars", "pandas", "scipy", "matplotlib", "weasyprint", "jinja2"} & set(sys.modules)))
"""


@pytest.mark.parametrize("flags", [[], ["--direct"]])
def test_with_nothing_new_no_heavy_library_is_loaded_even_to_note_a_signature(office, flags):
    office.plan(PLAN + ACME + AUTOMATIC)
    office.drop("q/a.csv", lot("A"))
    office.run()
    saved_again = office.drop("q/a.csv", lot("A")).stat()
    out = subprocess.check_output([sys.executable, "-c", SCRIPT, "run", *flags, "-w", office.root], text=True)
    assert (out.splitlines()[0], out.splitlines()[-1]) == ("Nothing new.", "[]")
    with duckdb.connect(office.root / "data" / "fabqual.duckdb") as connection:
        ((signature,),) = connection.execute("SELECT signature FROM files").fetchall()
    assert signature == f"{saved_again.st_size}:{saved_again.st_mtime_ns}:{saved_again.st_ctime_ns}"
