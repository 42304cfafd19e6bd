"""The files that are passed over by their names, in an inbox and inside a zip file."""

import re

# Hidden, lock and temporary files, as editors, browsers, copy tools and file managers name them, and LabVIEW's indexes.
_HIDDEN_OR_TEMPORARY = re.compile(
    r"^(\.|~|__MACOSX$|thumbs\.db$|desktop\.ini$)"
    r"|(~|\.(tmp|temp|part|partial|filepart|crdownload|swp|lock|lck|tdms_index))$",
    re.IGNORECASE,
)
# Any other file is read or rejected, so that results in a form we cannot read never go unnoticed.
_DOCUMENTS = re.compile(r"\.(pdf|docx?|pptx?|odt|rtf|md|png|jpe?g|gif|bmp|tiff?|svg|webp)$|(^|/)readme(\.txt)?$", re.I)


def is_hidden_or_temporary(name: str) -> bool:
    """Whether a file or folder of this name is passed over without a word."""
    return bool(_HIDDEN_OR_TEMPORARY.search(name))


def is_document(path: str) -> bool:
    """Whether a file of this path is a document or a picture, which is listed and not read."""
    return bool(_DOCUMENTS.search(path))
