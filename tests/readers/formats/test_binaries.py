import gzip
import io
import random
import tarfile
import zipfile

import numpy as np
import pytest

NOISE = random.Random(1).randbytes(3000)
COMPOUND = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + b"\1" * 600


def written(write):
    with io.BytesIO() as file:
        write(file)
        return file.getvalue()


def tar(file):
    with tarfile.open(fileobj=file, mode="w") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))


def docx(file):
    with zipfile.ZipFile(file, "w") as archive:
        for name in ("[Content_Types].xml", "word/document.xml"):
            archive.writestr(name, "")


FILES = {
    "MATLAB": b"MATLAB 7.3 MAT-file, Platform: PCWIN64".ljust(128) + NOISE,
    "HDF5": b"\x89HDF\r\n\x1a\n" + NOISE,
    "SQLite": b"SQLite format 3\0" + NOISE,
    "JMP": b"\xff\xff\0\0\7\0\0\0" + NOISE,
    "Origin": b"CPYA 4.2673 552#\n" + NOISE,
    "Access": b"\0\1\0\0Standard ACE DB\0" + NOISE,
    "NumPy": written(lambda file: np.save(file, np.arange(9))),
    "a NumPy": written(lambda file: np.savez(file, a=[1], b=[2])),
    "Word": COMPOUND + "WordDocument".encode("utf-16-le"),
    "a Word": written(docx),
    "PowerPoint": COMPOUND + "PowerPoint Document".encode("utf-16-le"),
    "a program": b"MZ\x90\0" + NOISE,
    "tar archive": written(tar),
    "a tar": gzip.compress(written(tar)),
    "binary": NOISE,
    "a binary": np.arange(2000, dtype="<i2").tobytes()[:60] * 40,
    "binary file": b"Trace of the oven\n" * 400 + b"\xff" + NOISE.replace(b"\0", b"\1"),
}


@pytest.mark.parametrize("what", FILES)
def test_a_binary_file_is_named_with_a_way_forward(refusal, what):
    problem = refusal(FILES[what])
    assert what in problem
    assert "ignore = " in problem
    assert "encoding" not in problem


@pytest.mark.parametrize("content", [NOISE, COMPOUND])
def test_the_name_tells_what_the_content_does_not(refusal, content):
    assert "Minitab" in refusal(content, name="life.MPJ")


@pytest.mark.parametrize(
    "title", ["MZ-100 life test", "BM line", "Minitab export", "MATLAB export", "TDSm", "\x1b[1mx\x0c"]
)
def test_text_that_begins_like_a_binary_file_is_text(read, title):
    assert read(f"{title}\ntest,lot,time,tested,failed\nHTOL,A,168,77,0\n", name="a.mat").table.height == 1
