"""The first bytes of compressed files."""

from collections.abc import Mapping

ZIP = b"PK\x03\x04"

COMPRESSIONS = {
    b"\x1f\x8b": "gzip",
    **{f"BZh{level}1AY".encode(): "bzip2" for level in range(1, 10)},
    b"\xfd7zXZ\x00": "xz",
    ZIP: "zip",
}


def identify(start: bytes, signatures: Mapping[bytes, str]) -> str | None:
    """The name of the signature with which `start` begins."""
    return next((name for signature, name in signatures.items() if start.startswith(signature)), None)
