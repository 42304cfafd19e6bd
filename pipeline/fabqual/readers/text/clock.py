"""Dates, times of day, and durations that are written as a clock shows them."""

import re
from typing import Literal

import polars as pl

from fabqual.domain.units import conversion
from fabqual.readers.text.errors import CellError

Order = Literal["dmy", "mdy", "ymd"]
ORDER_NAMES: dict[Order, str] = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = f"({'|'.join(_MONTHS)})[a-z]*\\.?"
_DAY = (
    r"(?i)^\s*(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?:(\d{4}|\d\d?)([-/.年]) ?(\d\d?)[-/.月] ?(\d{4}|\d\d?)日?"
    rf"|(\d\d?)[-/. ]*{_MONTH}[-/., ]*(\d{{4}}|\d\d)|{_MONTH}[-/ ](\d\d?)[-/, ]+(\d{{4}}|\d\d))"
)
_TIME = r"(\d\d?):(\d\d)(?::(\d\d(?:[.,:]\d+)?))? ?([ap]m)?"
_MOMENT = rf"{_DAY}(?:[ t_,:]+{_TIME} ?(?:z|utc|([+-]\d\d):?(\d\d))?)?\s*$"
_CTIME = r"^\w{3} +([A-Z][a-z]{2}) +(\d\d?) (\d\d:\d\d:\d\d) (\d{4})$"  # Tue Jan 13 09:00:00 2026
_COMPACT = r"(20\d\d)([01]\d)([0-3]\d)"
_SERIAL = r"[345]\d{4}(?:\.\d+)?"
_UNIX = r"1[2-9]\d{8}(?:\.\d+|\d{3})?"  # seconds or milliseconds, from 2008 to 2033
_EXCEL_1970 = 25_569
_MOST_OF_A_YEAR = 300 * 86_400_000  # in milliseconds
_PARTS = ["a", "mark", "b", "c", "d1", "m1", "y1", "m2", "d2", "y2", "h", "min", "s", "half", "zone_h", "zone_min"]
_DURATION = re.compile(r"(?i)(?:(\d+) ?(?:d|days?),? ?|(\d+)\.(?=\d\d:))?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_SPELT = re.compile(r"(?i)(?:(\d+) ?d(?:ays?)? ?)?(?:(\d+) ?h(?:rs?)? ?)?(?:(\d+) ?m(?:in)? ?)?(?:(\d+) ?s(?:ec)?)?")
_CLOCK_UNIT = re.compile(r"(?i)(?:d+[ :.])?\[?(h+|m+)\]?:(?:m+|s+)(?::s+)?")


def is_date(text: str) -> bool:
    """Whether text is a date, with or without a time of day."""
    return re.match(_MOMENT, text) is not None or re.match(_CTIME, text) is not None


def is_day_number(text: str) -> bool:
    """Whether text could be a date as one number: 20250106, or Excel's 45663.375."""
    return re.fullmatch(f"{_COMPACT}|{_SERIAL}", text) is not None


def is_unix_time(text: str) -> bool:
    """Whether text could be the seconds or milliseconds since 1970."""
    return re.fullmatch(_UNIX, text) is not None


def as_dates(texts: pl.Series) -> pl.Series:
    """Texts with each that `is_day_number` or `is_unix_time` written out."""
    text = pl.first().str.strip_chars().str.replace(_CTIME, "$2 $1 $4 $3")
    days = pl.when(text.str.contains(f"^{_SERIAL}$")).then(text.cast(pl.Float64, strict=False)) - _EXCEL_1970
    unix = pl.when(text.str.contains(f"^{_UNIX}$")).then(text.cast(pl.Float64, strict=False))
    seconds = pl.coalesce(days * 86400, pl.when(unix > 1e11).then(unix / 1000).otherwise(unix))
    serial = seconds.round().cast(pl.Int64).mul(1000).cast(pl.Datetime("ms")).dt.strftime("%Y-%m-%d %H:%M:%S")
    return texts.to_frame().select(pl.coalesce(serial, text.str.replace(f"^{_COMPACT}$", "$1-$2-$3"))).to_series()


def is_time_of_day(text: str) -> bool:
    """Whether text could be a time of day alone."""
    said = re.fullmatch(_TIME, text, re.IGNORECASE)
    return said is not None and int(said[1]) < 24


def is_duration(text: str) -> bool:
    """Whether text is a duration in several parts, such as 168:00:00, 7d 00:30 or 1h 30min."""
    spelt = _SPELT.fullmatch(text)
    return bool(_DURATION.fullmatch(text) or (spelt and sum(map(bool, spelt.groups())) > 1))


def is_clock_unit(unit: str) -> bool:
    """Whether a header's unit is a format such as hh:mm:ss."""
    return _CLOCK_UNIT.fullmatch(unit) is not None


def duration_seconds(text: str, unit: str | None) -> float | None:
    """The seconds of a text that `is_duration`. None for one such as 12:30 that `unit` does not settle."""
    if spelt := _SPELT.fullmatch(text):
        return sum(int(part) * size for part, size in zip(spelt.groups("0"), (86400, 3600, 60, 1), strict=True))
    said = _DURATION.fullmatch(text)
    if not said:
        raise CellError("is not a time.")
    days, first, second = int(said[1] or said[2] or 0), int(said[3]), int(said[4])
    if not (said[5] or days):
        if unit and (form := _CLOCK_UNIT.fullmatch(unit)):
            unit = "hours" if form[1][0] in "hH" else "minutes"
        scale = unit and conversion(unit, "hours")
        if scale and scale[0] < 1:
            return first * 60 + second
        if not scale and first < 60 and (first or second):
            return None
    return days * 86400 + first * 3600 + second * 60 + float((said[5] or "0").replace(",", "."))


def days_of(texts: pl.Series) -> pl.Series:
    """The distinct dates among texts, without their times of day."""
    return as_dates(texts).str.extract(_DAY, 0).drop_nulls().unique()


def moments(texts: pl.Series, order: Order) -> pl.Series:
    """Milliseconds since 1970; null for a text that is no date. `order` is for those that do not show one."""
    parts = as_dates(texts).str.extract_groups(_MOMENT).struct.rename_fields(_PARTS).struct.unnest()
    a, b, c = (pl.col(name).cast(pl.Int64) for name in "abc")
    year_first = (pl.col("a").str.len_chars() == 4) | ((order == "ymd") & (pl.col("c").str.len_chars() < 4))
    day_first = pl.lit(order != "mdy")
    named = pl.coalesce("m1", "m2").str.to_lowercase().replace_strict(_MONTHS, range(1, 13), default=None)
    year = pl.coalesce(pl.coalesce("y1", "y2").cast(pl.Int64), pl.when(year_first).then(a).otherwise(c))
    month = pl.coalesce(named, pl.when(year_first | day_first).then(b).otherwise(a))
    day = pl.coalesce(
        pl.coalesce("d1", "d2").cast(pl.Int64), pl.when(year_first).then(c).when(day_first).then(a).otherwise(b)
    )
    date = pl.format("{}-{}-{}", pl.when(year < 100).then(year + 2000).otherwise(year), month, day)
    hour, half = pl.col("h").cast(pl.Int64), pl.col("half").str.to_lowercase()
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + pl.when(half == "pm").then(12).otherwise(0))
    zone = pl.col("zone_h").cast(pl.Int64) * 60
    zone += pl.col("zone_min").cast(pl.Int64) * pl.when(pl.col("zone_h").str.starts_with("-")).then(-1).otherwise(1)
    minutes = (hour * 60 + pl.col("min").cast(pl.Int64)).fill_null(0) - zone.fill_null(0)
    seconds = pl.col("s").str.replace("[,:]", ".").cast(pl.Float64).fill_null(0)
    midnight = date.str.to_date("%Y-%m-%d", strict=False).cast(pl.Int64) * 86_400_000
    return parts.select(midnight + minutes * 60_000 + (seconds * 1000).round().cast(pl.Int64)).to_series()


def possible_orders(days: pl.Series) -> list[Order]:
    """The orders under which most of these dates exist; one, if they read alike. Points put the day first."""
    orders: list[Order] = ["dmy"] if days.str.contains(r"\d\.").all() else ["dmy", "mdy"]
    read = {order: moments(days, order) for order in orders}
    fewest = min(values.null_count() for values in read.values())
    orders = [order for order in orders if read[order].null_count() == fewest]
    orders = orders[:1] if read[orders[0]].equals(read[orders[-1]]) else orders
    # Dates such as 25/03/10 and 25/04/11 lie years apart, unless they have the year first.
    if may_have_year_first(days) and (early := moments(days, "ymd")).null_count() <= fewest:
        nearest = min(_range(read[order]) for order in orders)
        orders += ["ymd"] if nearest > max(_MOST_OF_A_YEAR, 2 * _range(early)) else []
    return orders


def may_have_year_first(days: pl.Series) -> bool:
    """Whether all the dates are three numbers of two digits."""
    return bool(len(days)) and days.str.contains(r"^\s*\d\d[-/.]\d\d?[-/.]\d\d?$").all()


def _range(moments: pl.Series) -> int:
    known = moments.drop_nulls().to_list()
    return max(known, default=0) - min(known, default=0)
