"""What the rows above a table's header say of its test."""

import re

from fabqual.commands.init import names
from fabqual.commands.init.names import match_of_name
from fabqual.domain.usual_tests import Match, TestNames
from fabqual.readers.formats.sheet import Grid

_NAMED = re.compile(r"(?i)(?:title|test|stress|stress test|(?:test|stress)[ _](?:name|item|type))\s*[:=]\s*(.+)")
_SETTING = re.compile(r"[^:=]{1,30}[:=].*")
_LONGEST_TITLE = 60


def title_of(above: Grid, ids: set[str], known: TestNames) -> str:
    """The title that names the table's test, without `ids` and dates. Empty if none does, or if they disagree.

    A line of words that names no known test counts only where it stands alone, since testers start with their own name.
    """
    rows = [[cell for cell in dict.fromkeys(row) if cell] for row in above]
    lines = [": ".join(cell.rstrip(":") for cell in row).lstrip("# ") for row in rows if row]
    named = [found[1] for line in lines if (found := _NAMED.fullmatch(line)) and not _SETTING.fullmatch(found[1])]
    free = [line for line in lines if not _SETTING.fullmatch(line)]
    named, free = (
        [names.without_lot_and_time(names.without_ids(text, ids)) for text in texts] for texts in (named, free)
    )
    if of_tests := [text for text in (*named, *free) if match_of_name(known, text) != Match()]:
        # Together, so that a second test, or a word such as unbiased on another line, makes the match unsure.
        return " ".join(dict.fromkeys([*of_tests, *filter(names.tells_of_less_stress, (*named, *free))]))
    alone = free if len(lines) <= 2 and len(free) == 1 else []
    titles = (text for text in (*named, *alone) if len(text) <= _LONGEST_TITLE and not re.search(r"\d", text))
    return next((text for text in titles if not names.is_plain(text)), "")
