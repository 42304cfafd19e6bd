"""What the formats of channels over an X axis share: LabVIEW's .lvm and TDMS."""

from collections.abc import Iterable

from fabqual.readers.context import ReadContext
from fabqual.readers.text.headers import meanings
from fabqual.readers.text.words import word_key

X_VALUE = "X_Value"
TIME = "Time"


def axis_name(channels: Iterable[str], context: ReadContext, *, is_time: bool) -> str:
    """The header of the X axis. It is the time of stress only where each channel is a unit's trace, and nothing else
    gives a time: elsewhere it counts the seconds of a sweep, or the units as they were measured.
    """
    source = context.source()
    if (named := source.columns.get("time")) is not None:
        is_free = word_key(TIME) not in map(word_key, channels)
        return TIME if word_key(named) == word_key(TIME) and is_free and is_time else X_VALUE
    headers = [*channels, *source.set]
    has_time = any(meaning.role == "time" for header in headers for meaning in meanings(header, frozenset()))
    are_traces = source.unit_columns or "unit" in source.set
    is_named = word_key(X_VALUE) in map(word_key, [*source.units, *source.ignore_columns, *source.columns.values()])
    return TIME if is_time and are_traces and not has_time and not is_named else X_VALUE
