"""Diagnostics with code points in place of the characters that no font on this machine has.

A warning may quote any header of a lab's file, and must not stop the report. What the report is about, such as a
title or a lot's id, is never changed: without a font for that, there is no report.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from fabqual.report.control import Control

# The keys of the results under which fabqual speaks of files, or quotes them.
_DIAGNOSTICS = {"warnings", "messages", "reasons", "path", "detail", "questions", "answers", "diagnostics"}


def spelled_out(value: Any, missing: Collection[str], *, is_diagnostic: bool = False) -> Any:
    """A copy of a template's context in whose diagnostics each `missing` character reads as [U+6E29]."""
    if isinstance(value, Control):
        history = [
            replace(revision, changes=spelled_out(revision.changes, missing, is_diagnostic=True))
            for revision in value.history
        ]
        return replace(value, history=history)
    if type(value) is dict:
        return {
            key: spelled_out(item, missing, is_diagnostic=is_diagnostic or _is_diagnostic(key, item))
            for key, item in value.items()
        }
    if type(value) in (list, tuple):
        return type(value)(spelled_out(item, missing, is_diagnostic=is_diagnostic) for item in value)
    if type(value) is str and is_diagnostic:
        return "".join(f"[U+{ord(char):04X}]" if char in missing else char for char in value)
    return value


def _is_diagnostic(key: object, item: object) -> bool:
    return key in _DIAGNOSTICS and not isinstance(item, dict)  # a table is one that the user named, such as a test
