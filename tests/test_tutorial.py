"""The tutorial, followed block by block."""

import re
import shlex
from pathlib import Path

from lab import pdf_text

TUTORIAL = (Path(__file__).parent.parent / "docs" / "tutorial.md").read_text(encoding="utf-8")


def test_the_tutorial_leads_from_a_spreadsheet_to_a_delivered_pdf(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    plan, inbox = Path("data/plans/driver.toml"), Path("data/inbox/driver")
    targets = iter(
        [plan, inbox / "htol.csv", inbox / "dispositions.csv", inbox / "htol.csv", plan, Path("fabqual.toml")]
    )
    printed = ""
    for language, block in re.findall(r"```(\w+)\n(.*?)```", TUTORIAL, re.DOTALL):
        if language != "sh":
            with next(targets).open("a" if block.startswith("[customers") else "w", encoding="utf-8") as file:
                file.write(block)
        for line in re.findall(r"^fabqual (.*)", block, re.MULTILINE):
            status, out, error = cli(*shlex.split(line))
            assert status == 0, error
            printed += out
    assert re.search(r"driver +FAIL.*Lot 0021 needs 500 more hours.*driver +PASS", printed, re.DOTALL)
    (delivered,) = Path("outbox/acme").glob("*.pdf")
    text = pdf_text(delivered)
    assert all(part in text for part in ("Acme Motors", "Quality manager", "51.1 FIT", "A cracked socket"))
    assert "DRAFT" not in text
    assert cli("verify", delivered)[0] == 0
