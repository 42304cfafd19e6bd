import gzip
from types import SimpleNamespace

import polars as pl

from fabqual.readers.formats import registry
from fabqual.readers.formats.sheet import named_sheet, numbered


def read_arrow(file):
    file.context.facts.append(("Form", "Arrow"))
    table = pl.read_ipc(file.path.read_bytes()).cast(pl.String)
    frame = table.rename({name: str(index) for index, name in enumerate(table.columns)})
    yield named_sheet(table.columns, lambda: iter([numbered(frame, 1)]))


def test_a_format_needs_only_its_entry_in_the_registry(read, refusal, monkeypatch):
    table = pl.DataFrame({"test": "HTOL", "lot": "A", "time": 168, "tested": 77, "failed": 1})
    content = table.write_ipc(None).getvalue()
    assert refusal(content)
    arrow = SimpleNamespace(recognises=lambda file: file.start.startswith(b"ARROW1"), read=read_arrow)
    monkeypatch.setattr(registry, "FORMATS", (arrow, *registry.FORMATS))
    for saved in (content, gzip.compress(content)):
        assert read(saved).rows("lot time tested failed") == [("A", 168, 77, 1)]


def test_a_file_is_unpacked_only_once(refusal):
    assert "a gzip file inside a gzip file" in refusal(gzip.compress(gzip.compress(b"lot,time\n")))
