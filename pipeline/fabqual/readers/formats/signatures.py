"""The first bytes of files that are no tables themselves: compressed files, documents and images."""

from collections.abc import Mapping

ZIP = b"PK\x03\x04"

COMPRESSIONS = {
    b"\x1f\x8b": "gzip",
    **{f"BZh{level}1AY".encode(): "bzip2" for level in range(1, 10)},
    b"\xfd7zXZ\x00": "xz",
    ZIP: "zip",
}
NOT_TABLES = {
    b"%PDF": "a PDF",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"II*\x00": "an image",
    b"GIF8": "an image",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
}


def identify(start: bytes, signatures: Mapping[bytes, str]) -> str | None:
    """The name of the signature with which `start` begins."""
    return next((name for signature, name in signatures.items() if start.startswith(signature)), None)
