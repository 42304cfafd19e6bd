"""HTML to PDF/A-3. Anything that WeasyPrint would only log is an error here, and nothing is fetched from outside."""

import gc
import hashlib
import logging
import os
import threading
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from types import ModuleType
from typing import TYPE_CHECKING
from urllib.parse import unquote
from urllib.request import DataHandler, Request

from fabqual.errors import FabqualError
from fabqual.report.fonts import FACES
from fabqual.report.images import media_type

if TYPE_CHECKING:
    from weasyprint import CSS
    from weasyprint.text.fonts import FontConfiguration
    from weasyprint.urls import URLFetcher

BASE_URL = "https://report.invalid/"  # a name reserved never to exist: relative addresses resolve against it

# Pango, Fontconfig and WeasyPrint's log are shared by the whole process.
_LOCK = threading.Lock()

_SCRIPT_FONTS = {
    ("CJK", "HIRAGANA", "KATAKANA", "HANGUL", "IDEOGRAPHIC", "FULLWIDTH"): "Noto Sans CJK (Debian: fonts-noto-cjk)",
    ("THAI", "DEVANAGARI", "TAMIL", "BENGALI", "TELUGU", "KANNADA", "KHMER"): "Noto Sans (Debian: fonts-noto-core)",
}


class MissingGlyphs(FabqualError):
    """The page holds `characters` that no font on this machine has."""

    def __init__(self, message: str, characters: Collection[str] = ()) -> None:
        super().__init__(message)
        self.characters = characters


def write_pdf(html: str, assets: Mapping[str, bytes], attachments: Mapping[str, bytes], day: str) -> bytes:
    """`assets` are all that the page may load, by relative address. `day` dates the file, as an ISO date."""
    weasyprint = _weasyprint()
    created = _creation_time(day)
    with _LOCK, _logged_warnings() as warnings, _fonts() as (fonts, faces), _collector_paused():
        try:
            page = weasyprint.HTML(string=html, base_url=BASE_URL, url_fetcher=_fetcher(assets))
            options = {"pdf_variant": "pdf/a-3b", "stylesheets": [faces]}
            document = page.render(font_config=fonts, **options)
            document.metadata.created = document.metadata.modified = created.strftime("%Y-%m-%dT%H:%M:%SZ")
            document.metadata.attachments += [
                weasyprint.Attachment(
                    string=content,
                    name=name,
                    description=name,
                    created=created,
                    modified=created,
                    relationship="Data" if name == "results.json" else "Source",
                )
                for name, content in attachments.items()
            ]
            identifier = hashlib.sha256(b"".join([html.encode(), *attachments.values()])).hexdigest()[:32]
            pdf = document.write_pdf(pdf_identifier=identifier.encode(), **options)
        except Exception as error:
            raise FabqualError(f"The PDF could not be laid out ({type(error).__name__}: {error}).") from error
    if missing := set(filter(None, map(_missing_character, warnings))):
        raise MissingGlyphs(_explanation(warnings), missing)
    if warnings:
        raise FabqualError(_explanation(warnings))
    return pdf


def _weasyprint() -> ModuleType:
    try:
        import weasyprint
    except OSError as error:
        raise FabqualError(
            "PDF rendering needs Pango. On Debian: apt-get install libpango-1.0-0 libpangoft2-1.0-0 "
            f"libharfbuzz-subset0. On macOS: brew install pango. ({str(error).splitlines()[0]})"
        ) from None
    return weasyprint


def _creation_time(day: str) -> datetime:
    epoch = os.environ.get("SOURCE_DATE_EPOCH", "")
    return datetime.fromtimestamp(int(epoch), UTC) if epoch.isdigit() else datetime.fromisoformat(f"{day}T00:00Z")


@contextmanager
def _fonts() -> Iterator[tuple["FontConfiguration", "CSS"]]:
    """A font configuration, and the style sheet that names the report's faces in it."""
    from weasyprint import CSS
    from weasyprint.text.fonts import FontConfiguration

    rules = "".join(
        f'@font-face {{ font-family: "{family}"; font-weight: {weight}; font-style: {style}; src: url({path.name}) }}'
        for (family, weight, style), path in FACES.items()
    )
    files = _fetcher({path.name: path.read_bytes() for path in FACES.values()})
    fonts = FontConfiguration()
    try:
        yield fonts, CSS(string=rules, base_url=BASE_URL, url_fetcher=files, font_config=fonts)
    finally:
        _delete_font_copies(fonts)


def _delete_font_copies(fonts: "FontConfiguration") -> None:
    """Removes the temporary folder into which WeasyPrint copies the fonts. It has no public call for that.

    Its finaliser would run too late or never: a worker process ends without it, and it can raise as Python exits.
    """
    fonts.__del__()
    fonts._folder = None  # leaves the finaliser nothing to do


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Layout makes millions of objects that all live to its end. Searching them for garbage takes a quarter of it."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _fetcher(assets: Mapping[str, bytes]) -> "URLFetcher":
    from weasyprint.urls import URLFetcher, URLFetcherResponse

    class OwnAssets(URLFetcher):
        def fetch(self, url: str, headers: Mapping[str, str] | None = None) -> URLFetcherResponse:
            if url.startswith("data:"):
                inline = DataHandler().data_open(Request(url))
                return URLFetcherResponse(url, inline.read(), inline.headers)
            name = unquote(url.removeprefix(BASE_URL))
            if name not in assets:
                raise ValueError("a report loads only its own images and the files in the workspace's templates folder")
            return URLFetcherResponse(url, assets[name], {"Content-Type": media_type(assets[name], name)})

    return OwnAssets(allowed_protocols=())  # the base class may open nothing


@contextmanager
def _logged_warnings() -> Iterator[list[logging.LogRecord]]:
    """Gathers WeasyPrint's warnings and errors, and keeps them out of the log."""
    records: list[logging.LogRecord] = []

    def keep(record: logging.LogRecord) -> bool:
        # Without HarfBuzz's subsetter, fonts are cut down more slowly, to the same effect.
        if record.levelno >= logging.WARNING and "fontTools" not in str(record.msg):
            records.append(record)
        return False

    logger = logging.getLogger("weasyprint")
    level, disabled = logger.level, logger.disabled
    logger.setLevel(logging.WARNING)
    logger.disabled = False
    logger.addFilter(keep)
    try:
        yield records
    finally:
        logger.removeFilter(keep)
        logger.setLevel(level)
        logger.disabled = disabled


def _missing_character(record: logging.LogRecord) -> str | None:
    """WeasyPrint tells of a missing glyph only in the words of a warning."""
    return str(record.args[0]) if ".notdef" in str(record.msg) and isinstance(record.args, tuple) else None


def _explanation(warnings: list[logging.LogRecord]) -> str:
    """A line for each of the first few faults."""
    lines: dict[str, str] = {}
    for record in warnings:
        if char := _missing_character(record):
            name = unicodedata.name(char, "")
            font = next((font for starts, font in _SCRIPT_FONTS.items() if name.startswith(starts)), None)
            cure = f"Install {font}" if font else "Remove it, or install a font that has it (Debian: fonts-noto)"
            lines.setdefault(cure, f"No font has the character {char!r} (U+{ord(char):04X}). {cure}.")
        else:
            text = record.getMessage().replace(BASE_URL, "")[:300]
            lines[text] = f"The PDF would be faulty: {text}"
    return "\n".join(list(lines.values())[:5])
