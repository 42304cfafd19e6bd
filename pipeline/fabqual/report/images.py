"""Logos and photographs: checked, made a sensible size, and stripped of what a camera or microscope wrote in them."""

import base64
import io
from pathlib import Path
from xml.etree import ElementTree

from fabqual.errors import PlanError

_MOST_PIXELS = 1600  # along a side: 300 dpi at the widest that a page shows an image
_TYPES = {".css": "text/css", ".ttf": "font/ttf", ".otf": "font/otf", ".woff": "font/woff", ".woff2": "font/woff2"}


def checked_image(path: Path, named_by: str) -> bytes:
    """The file as SVG, JPEG or PNG. `named_by` is the setting that names it, for the PlanError if it is unusable."""
    from PIL import Image, ImageOps

    try:
        content = path.read_bytes()
    except OSError as error:
        raise PlanError(f"{path} cannot be read ({error.strerror}). Put it there, or correct {named_by}.") from None
    try:
        if path.suffix.lower() == ".svg":
            if not ElementTree.fromstring(content).tag.endswith("svg"):
                raise ValueError
            return content
        with Image.open(io.BytesIO(content), formats=["PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP"]) as opened:
            photograph = opened.format == "JPEG"
            image = ImageOps.exif_transpose(opened)
    except (OSError, ValueError, ElementTree.ParseError, Image.DecompressionBombError):
        raise PlanError(f"{path} is no image. For {named_by}, save it as PNG, JPEG, TIFF or SVG.") from None
    if image.mode.startswith(("I", "F")):  # a microscope's 16 bits, which a plain conversion would clip to white
        image = image.convert("F")
        brightest = image.getextrema()[1]
        assert not isinstance(brightest, tuple)  # as it would be for an image of several bands
        scale = 255 / (brightest or 1)
        image = image.point(lambda value: value * scale).convert("L")
    elif image.mode not in ("L", "RGB"):
        image = image.convert("RGBA" if image.has_transparency_data else "RGB")
    image.thumbnail((_MOST_PIXELS, _MOST_PIXELS))
    image.info.clear()
    buffer = io.BytesIO()
    image.save(buffer, "JPEG" if photograph else "PNG", quality=90)
    return buffer.getvalue()


def media_type(content: bytes, name: str) -> str:
    """A style sheet's or a font's by the suffix of its name, and an image's by its first bytes."""
    image_type = {b"\x89P": "image/png", b"\xff\xd8": "image/jpeg"}.get(content[:2], "image/svg+xml")
    return _TYPES.get(Path(name).suffix.lower(), image_type)


def data_url(content: bytes, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
