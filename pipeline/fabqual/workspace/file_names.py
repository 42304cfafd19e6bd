"""The files that are passed over by their names, in an inbox and inside a zip file."""

import re

# Hidden, lock and temporary files, as editors, browsers, copy tools and file managers name them, and LabVIEW's indexes.
_HIDDEN_OR_TEMPORARY = re.compile(
    r"^(\.|~|__MACOSX$|thumbs\.db$|desktop\.ini$)"
    r"|(~|\.(tmp|temp|part|partial|filepart|crdownload|swp|lock|lck|tdms_index))$",
    re.IGNORECASE,
)
# Any other file is read or rejected, so that results in a form we cannot read never go unnoticed.
_DOCUMENTS = re.compile(r"\.(pdf|docx?|pptx?|odt|rtf|png|jpe?g|gif|bmp|tiff?|svg|webp|md5|sha1|sha256)$", re.IGNORECASE)
_NOTES = re.compile(r"\.md$|(^|/)readme(\.txt)?$", re.IGNORECASE)


def is_hidden_or_temporary(name: str) -> bool:
    """Whether a file or folder of this name is passed over without a word."""
    return bool(_HIDDEN_OR_TEMPORARY.search(name))


def is_document(path: str) -> bool:
    """Whether a file of this path is a document or a picture, which is listed and not read."""
    return bool(_DOCUMENTS.search(path)) or is_note(path)


def is_note(path: str) -> bool:
    """Whether a document is plain text, whose words are held against the results."""
    return bool(_NOTES.search(path))
