"""Works out which kind of table a sheet's columns make, and how they are laid out."""

import re
from collections import Counter
from dataclasses import replace

from fabqual.domain.number_formats import listed
from fabqual.domain.tables import Kind
from fabqual.domain.units import split_unit
from fabqual.plan.sources import Source
from fabqual.readers.context import ReadContext
from fabqual.readers.layout.beside_readings import is_verdict, limit_columns, with_unit_columns
from fabqual.readers.layout.clock_columns import settle_clock
from fabqual.readers.layout.loggers import (
    refuse_as_lifetimes,
    refuse_as_oven_log,
    take_channel_as_unit,
    take_data_as_value,
)
from fabqual.readers.layout.model import Column, Layout, LayoutError, ResultColumn, Summary
from fabqual.readers.layout.near_names import refuse_near_parameters, refuse_other_names, refuse_without_ids
from fabqual.readers.layout.origin_columns import take_device, take_labels, take_read_corners
from fabqual.readers.layout.roles import RATIO, Roles, assign_roles
from fabqual.readers.layout.summary_table import summary_of
from fabqual.readers.layout.time_column import release_other_times, settle_time_units
from fabqual.readers.layout.wide_columns import (
    NOT_COUNTS,
    lot_columns,
    read_point_columns,
    stress_columns,
    unit_columns,
    unit_pattern,
)
from fabqual.readers.text.headers import meanings
from fabqual.readers.text.numbers import looks_numeric
from fabqual.readers.text.words import (
    CENSORED,
    EITHER_SIDE,
    FAIL_WORDS,
    FAILED,
    NO,
    PASS_WORDS,
    PLACES,
    REMARKS,
    SITES,
    SUMMARIES,
    YES,
    word_key,
)

_USED: dict[Kind, tuple[str, ...]] = {
    "readouts": ("time", "tested", "failed", "passed"),
    "lifetimes": ("time", "time_from", "status", "count", "unit", "mechanism", "entry"),
    "measurements": ("time", "unit", "parameter", "value", "value_unit", "status"),
    "dispositions": ("time", "unit", "count", "action", "reason", "mechanism", "reference"),
}
_TO_FAILURE = re.compile("^ttf|^tbd|tofail|tobreakdown|^fail(?:ure)?time|^lifetime")
_SURVIVES = re.compile(
    "(?:didnot|not?)fail(?:ed|ure)?|(?:still)?running|survived|suspended|censored|nobreakdown"
    "|runout|timeout|timelimit|endoftest|test(?:ended|stopped)"
)
_SHEET_OF_A_TIME = re.compile(r"(?i)t0|pre(?:.?stress)?|initial|(?:post[ _-]?)?\d+ ?(?:h|hrs?|hours|cyc|cycles)")
_NUMBERED = re.compile(r"(?i)(?:t|test)? ?\d+[ _:.]+[a-z]\w*")  # a test's number, and then its name
_NO_READINGS = REMARKS | PLACES | SUMMARIES | EITHER_SIDE
_OF_CODES = re.compile("(?:err(?:or)?|alarm|fault)(?:code|no|num)|[hs]b")
_FLAG_HEADERS = {"failed", "fail", "failure", "pass", "passed", "survived"}


def infer_layout(columns: list[Column], source: Source, context: ReadContext) -> Layout:
    """The kind and layout of the table that these columns make. Raises LayoutError for none, or for a doubtful one."""
    return _LayoutBuilder(assign_roles(columns, source, context), source, context).layout()


def _choose_unit_ids(roles: Roles) -> None:
    """Of several columns that could be the units' ids, one that is the same in all rows, or the site, is not."""
    columns = [roles.columns["unit"], *roles.rivals["unit"]] if "unit" in roles.rivals else []
    sites = [column.samples for column in roles.others if word_key(column.header) in SITES]
    varying = [column for column in columns if len(set(column.samples)) > 1]
    varying = [column for column in varying if column.samples not in sites] or varying
    if len(varying) == 1 and "unit" not in roles.declared:
        roles.others = [column for column in (columns[0], *roles.others) if column.key != varying[0].key]
        roles.columns["unit"] = varying[0]
        del roles.rivals["unit"]


class _LayoutBuilder:
    def __init__(self, roles: Roles, source: Source, context: ReadContext) -> None:
        self.roles, self.source, self.context = roles, source, context
        self.advice = context.advice
        self.cumulative = "cumulative" in roles.columns and "failed" not in roles.columns
        if self.cumulative:
            self.roles.move("cumulative", "failed")

    def layout(self) -> Layout:
        roles = self.roles
        take_read_corners(roles)
        if found := summary_of(roles, self.source, self.context):
            return self._summary_layout(*found)
        self._release_unit_columns()
        take_channel_as_unit(roles, self.context)
        take_data_as_value(roles)
        _choose_unit_ids(roles)
        release_other_times(roles)
        if roles.added and "failed" not in roles:
            roles.columns["failed"] = roles.added.pop(0)
        timed = read_point_columns(roles, self.source, self.context)
        if roles.judged and all(result.time == "0" and result.column.only(PASS_WORDS | FAIL_WORDS) for result in timed):
            timed = []  # only a check before a one-shot test, or before the readings in the row
        clock = settle_clock(roles, self.source, self.context, has_read_points=bool(timed))
        sheet = (self.context.sheet or "").strip()
        if "time" not in roles and not timed and _SHEET_OF_A_TIME.fullmatch(sheet):
            roles.fixed["time"] = Column("", "time", (sheet,))
        kind, results = self._kind(timed)
        if roles.added and (kind != "readouts" or timed):
            raise LayoutError("add_failed is for a table with a row of counts for each read point. Take it out.")
        limits = {}
        if kind == "measurements":
            results = with_unit_columns(results, roles.others, has_units="value_unit" in roles)
            unused = [column for role, column in roles.columns.items() if role in ("time_from", "count")]
            limits = limit_columns(results, [*roles.others, *unused], is_long="parameter" in roles)
            of_limits = {column.key for sides in limits.values() for column in sides.values()}
            judged = {column.key for column in roles.judged}
            of_limits -= judged
            results = [result for result in results if result.column.key not in of_limits]
        settle_time_units(roles, self.context, is_measured=kind == "measurements")
        return self._with_columns(Layout(kind, {}, roles.fixed, results, self.cumulative, limits=limits, clock=clock))

    def _summary_layout(self, summary: Summary, results: list[ResultColumn]) -> Layout:
        roles = self.roles
        if "time" in roles.columns and (summary.device_hours or all(result.time for result in results)):
            roles.others.append(roles.columns.pop("time"))  # beside read points, it is the planned duration
            roles.rivals.pop("time", None)
        settle_time_units(roles, self.context, is_measured=False)
        return self._with_columns(Layout("readouts", {}, roles.fixed, results, self.cumulative, summary=summary))

    def _with_columns(self, layout: Layout) -> Layout:
        """The layout with the columns of the roles that its kind uses, and with all others as not read."""
        roles = self.roles
        take_device(roles, layout.kind, self.context)
        labels = take_labels(roles, layout.kind, self.context)
        used = {"test", "lot", "device", "conditions", "read_at", "cycles", "time_unit", *_USED[layout.kind]}
        used |= self.context.stresses
        kept = {role: column for role, column in roles.columns.items() if role in used or role.startswith("unit ")}
        for role in kept.keys() & roles.rivals.keys():
            headers = [column.header for column in (kept[role], *roles.rivals[role])]
            choices = [self.advice(columns={role: header}) for header in dict.fromkeys(headers[:3])]
            advice = " or ".join(choices) if len(choices) > 1 else "head them apart"
            raise LayoutError(f"The columns {listed([*map(repr, headers)])} could each be {role}. To choose, {advice}.")
        results = layout.result_columns
        read = {column.key for column in (*kept.values(), *labels.values())}
        read |= {own.key for result in results for own in (result.column, result.tested, result.units) if own}
        read |= {column.key for sides in layout.limits.values() for column in sides.values()}
        ignored = [
            column for column in (*roles.columns.values(), *roles.judged, *roles.others) if column.key not in read
        ]
        return replace(layout, columns=kept, ignored=ignored, added=roles.added, labels=labels)

    def _release_unit_columns(self) -> None:
        """Beside several columns of readings, a column of units is of the one before it."""
        roles = self.roles
        value = roles.columns.get("value")
        units = [roles.columns.get("value_unit"), *roles.rivals.get("value_unit", [])]
        own = next((unit for unit in units if value and unit and int(unit.key) == int(value.key) + 1), None)
        if own and units[0] and units[1:]:
            roles.others = [column for column in (units[0], *roles.others) if column.key != own.key]
            roles.columns["value_unit"] = own
            del roles.rivals["value_unit"]
        elif "value_unit" in roles.columns and "parameter" not in roles and len(roles.judged + self._numbers()) > 1:
            roles.others.append(roles.columns.pop("value_unit"))
            roles.rivals.pop("value_unit", None)

    def _verdicts(self) -> list[ResultColumn]:
        """Takes out the columns that give the tester's verdict on a measured unit."""
        roles = self.roles
        for role in ("value", "failed", "passed"):
            column = roles.columns.get(role)
            if column and role not in roles.declared and is_verdict(column, self.source):
                roles.others.append(roles.columns.pop(role))
        rivals = roles.rivals.pop("status", [])
        columns = [column for column in roles.others if column in rivals or is_verdict(column, self.source)]
        roles.others = [column for column in roles.others if column not in columns]
        return [ResultColumn(column, parameter=column.header, verdict=True) for column in columns]

    def _kind(self, timed: list[ResultColumn]) -> tuple[Kind, list[ResultColumn]]:
        roles = self.roles
        if stressed := stress_columns(roles, self.context):
            return "lifetimes", stressed
        if timed and (time := roles.columns.get("time")):
            # Beside read points, a duration is the one that was planned.
            counts = any(result.column.mostly(RATIO.fullmatch) for result in timed)
            by_lot = "lot" not in roles and all(result.column.header.isdigit() for result in timed)
            if (counts or "duration" in word_key(time.header)) and not by_lot:
                roles.others.append(roles.columns.pop("time"))
            else:
                timed = []
        if "action" in roles.columns and "reason" not in roles and roles.judged:  # the tester's, as in Accept or Scrap
            roles.others.append(roles.columns.pop("action"))
        if "action" in roles and not (timed or "value" in roles or ("failed" in roles and "tested" in roles)):
            if "count" not in roles and "failed" in roles:
                self.roles.move("failed", "count")
            self._need("dispositions", "reason", *(() if "unit" in roles else ("time", "count")))
            return "dispositions", []
        if self.source.unit_columns:
            if "status" in roles.columns and "status" not in roles.declared and roles.columns["status"].numeric:
                roles.others.append(roles.columns.pop("status"))  # a logger's event marker
            return "measurements", self._distinct(unit_columns(roles, self.source.unit_columns, self.context))
        if "unit" in roles and not timed and self._is_measured():
            verdicts = self._verdicts()
            self._settle_failed()
            for role in ("failed", "passed") if roles.judged and "tested" not in roles else ():
                if role in roles.columns and role not in roles.declared:  # of one unit's tests, and not of units
                    roles.others.append(roles.columns.pop(role))
            if "failed" not in roles and "passed" not in roles:
                return "measurements", self._readings(verdicts)
        if timed:
            counts = any(result.column.mostly(RATIO.fullmatch) for result in timed) or "unit" not in roles
            return ("readouts", self._wide_readouts(timed)) if counts else ("measurements", self._wide_readings(timed))
        if lots := lot_columns(roles):
            return "readouts", lots
        self._settle_failed()
        if "failed" in roles or "passed" in roles:
            self._need("readouts", "time")
            return "readouts", self._long_readouts()
        if results := self._readings([]):
            return "measurements", results
        if "count" not in roles and "tested" in roles.columns and word_key(roles.columns["tested"].header) == "units":
            self.roles.move("tested", "count")
        status = roles.columns.get("status")
        if "time" not in roles.columns:
            refuse_without_ids(roles, self.source, self.context)
        if "status" not in roles or (
            status and len(set(status.samples)) == 1 and status.numeric and not self.source.status
        ):
            refuse_as_lifetimes(roles, roles.judged + self._numbers(), self.context)
        refuse_as_oven_log(roles, self.context)
        self._check_lifetimes()
        return "lifetimes", []

    def _need(self, kind: str, *needed: str) -> None:
        if absent := [role for role in needed if role not in self.roles]:
            advice = self.advice(columns=dict.fromkeys(absent, "…"))
            if self.context.is_monitor and kind == "readouts" and absent == ["time"]:
                of_all = self.advice(columns={"device_hours": "…"})
                advice = f"for the hours of all units together, {of_all}; for those of each unit, {advice}"
            raise LayoutError(
                f"These look like {kind}, but there is no column for {listed(absent)}. Add it, or {advice}."
            )

    def _numbers(self) -> list[Column]:
        """The columns of numbers that have no role."""
        return [
            column
            for column in self.roles.others
            if column.header
            and column.numeric
            and word_key(split_unit(column.header)[0]) not in _NO_READINGS
            and not _OF_CODES.fullmatch(word_key(column.header))
        ]

    def _numbers_and_verdicts(self) -> list[Column]:
        """The columns of units in a table that has a row of verdicts for each row of readings."""
        verdicts = PASS_WORDS | FAIL_WORDS
        return [
            column
            for column in self.roles.others
            if any(map(looks_numeric, column.samples))
            and word_key(column.header) not in _NO_READINGS | {""}
            and column.mostly(lambda text: looks_numeric(text) or word_key(text) in verdicts)
        ]

    def _refuse_unknown(self, columns: list[Column], what: str, advice: str) -> None:
        if columns:
            headers = [column.header for column in columns]
            raise LayoutError(
                f"It is not clear what {listed([*map(repr, headers)])} holds, and {what}. "
                f"To have it read, {advice}; to leave it out, {self.advice(ignore_columns=headers[:6])}."
            )

    def _wide_readouts(self, timed: list[ResultColumn]) -> list[ResultColumn]:
        def means(result: ResultColumn, role: str) -> bool:
            return any(meaning.role == role for meaning in meanings(result.parameter or "", frozenset()))

        sizes = {result.time: result.column for result in timed if means(result, "tested")}
        results = [replace(result, tested=sizes.get(result.time)) for result in timed if not means(result, "tested")]
        self.cumulative = any(means(result, "cumulative") for result in results)
        taken = {result.column.key for result in timed}
        stray = [column for column in self.roles.others if column.key not in taken and column.mostly(RATIO.fullmatch)]
        stray = [column for column in stray if not re.search(NOT_COUNTS, word_key(column.header))]
        self._refuse_unknown(stray, "it looks like a read point", "head it with its time, such as 168h")
        for role in ("failed", "passed"):  # totals beside the read points
            if role in self.roles.columns:
                self.roles.others.append(self.roles.columns.pop(role))
        if not all(result.tested or not result.column.numeric for result in results):
            self._need_tested()
        return results

    def _long_readouts(self) -> list[ResultColumn]:
        roles = self.roles
        failed = roles.columns.get("failed")
        if not (failed and (failed.mostly(RATIO.fullmatch) or ("passed" in roles and "count" not in roles))):
            self._need_tested()
        return [ResultColumn(failed)] if failed else []

    def _need_tested(self) -> None:
        if "tested" not in self.roles and "count" in self.roles.columns:
            self.roles.move("count", "tested")
        if "tested" not in self.roles and not self.source.units_per_cell:
            raise LayoutError(
                "It counts failures but does not say of how many units. Add a column `tested`, or, "
                f"with the number that each cell started with, {self.advice(units_per_cell=77)}."
            )

    def _settle_failed(self) -> None:
        """A column headed `failed` counts units in readouts, but in lifetimes says yes or no of each."""
        roles = self.roles
        role = "failed" if "failed" in roles.columns else "passed"
        column = roles.columns.get(role)
        if not column or role in roles.declared or "tested" in roles or self.source.units_per_cell or self.cumulative:
            return
        if "status" in roles and "unit" in roles:
            roles.others.append(roles.columns.pop(role))
        elif "status" in roles or ("failed" in roles and "passed" in roles):
            return
        elif word_key(column.header) in _FLAG_HEADERS and column.only(YES | NO | FAILED | CENSORED):
            count = roles.columns.get("count")
            if count and column.numeric and "unit" not in roles and "time_from" not in roles:
                # One failure of 77 tested and 77 failed units are written alike, but a count of one shows lifetimes.
                rows = set(zip(column.samples, count.samples, strict=False))
                if ("1" if role == "failed" else "0", "1") not in rows and not count.only({"1"}):
                    if word_key(count.header) != "count":
                        return
                    raise LayoutError(
                        f"{count.header!r} and {column.header!r} may be units tested and how many failed, or groups "
                        f"of units and whether they did. "
                        f"For the first, {self.advice(columns={'tested': count.header})}; "
                        f"for the second, {self.advice(columns={'status': column.header})}."
                    )
            self.roles.move(role, "status")

    def _wide_readings(self, timed: list[ResultColumn]) -> list[ResultColumn]:
        taken = {result.column.key for result in timed}
        stray = [column for column in self._numbers() + self.roles.judged if column.key not in taken]
        stray = [
            column for column in stray if not re.search("delta|drift|shift|change|limit|δ", word_key(column.header))
        ]
        self._refuse_unknown(stray, "it may be a read point", "head it with its time, such as 168h")
        for role in ("value", "status"):  # of the whole row, so of no one read point
            if role in self.roles.columns:
                self.roles.others.append(self.roles.columns.pop(role))
        verdicts = PASS_WORDS | FAIL_WORDS | {""}
        return self._distinct(
            [replace(result, verdict=bool(result.column.samples) and result.column.only(verdicts)) for result in timed]
        )

    def _is_measured(self) -> bool:
        """Whether a table of units surely holds readings or verdicts, and no lifetimes."""
        roles = self.roles
        named = bool(self.source.verdict_columns or self.source.passing_bins)
        untimed = "time" not in roles.columns and any(is_verdict(column, self.source) for column in roles.others)
        return bool(roles.judged) or named or untimed or ("parameter" in roles and "value" in roles)

    def _readings(self, verdicts: list[ResultColumn]) -> list[ResultColumn]:
        roles = self.roles
        if "value" in roles.columns and ("value" in roles.declared or not roles.judged):
            self._need("measurements", "unit")
            return [ResultColumn(roles.columns["value"]), *verdicts]
        if "value" in roles.columns:
            roles.others.append(roles.columns.pop("value"))
        status = roles.columns.get("status")
        if "unit" not in roles:
            if "parameter" in roles and not status and (units := self._numbers() or self._numbers_and_verdicts()):
                return self._distinct([ResultColumn(column, unit=column.header) for column in units])
            return []
        time = roles.columns.get("time")
        if time and not (roles.judged or verdicts) and _TO_FAILURE.search(word_key(time.header)):
            return []
        inspected = status is not None and self._inspected(status)
        unit = roles.columns.get("unit")
        repeated = unit is not None and "time" in roles.columns and self._has_repeats(unit)
        if not (roles.judged or verdicts or inspected or (not status and (repeated or "time" not in roles.columns))):
            return []
        if not roles.judged:
            numbered = [column for column in self._numbers() if _NUMBERED.fullmatch(column.header)]
            refuse_near_parameters(roles, numbered, self.context)
        results = [ResultColumn(column, parameter=column.header) for column in roles.judged + self._numbers()]
        if status:
            results.append(ResultColumn(roles.columns.pop("status"), parameter=status.header, verdict=True))
        return self._distinct(results + verdicts)

    def _has_repeats(self, unit: Column) -> bool:
        """Whether an id comes again. In a life test with no limits, each cell may number its units anew."""
        roles, tests = self.roles, self.context.tests or {}
        is_of_life = bool(roles.tests) and all(tests[name].life and not tests[name].limits for name in roles.tests)
        cells = [column.samples for role, column in roles.columns.items() if role in ("lot", *self.context.stresses)]
        ids = list(zip(unit.samples, *(cells if is_of_life else ()), strict=False))
        return len(set(ids)) < len(ids)

    def _inspected(self, status: Column) -> bool:
        """Pass or fail at read points bounds a failure, where a lifetime would time it."""
        roles = self.roles
        if "time_from" in roles or "count" in roles or "entry" in roles:
            return False
        if "time" not in roles.columns:
            return True
        if not status.samples or not status.only(PASS_WORDS | FAIL_WORDS) or status.only({"f", "failed"}):
            return False
        times = set(roles.columns["time"].samples)
        units = roles.columns["unit"].samples if "unit" in roles.columns else ()
        return len(times) == 1 or (len(set(units)) < len(units) and len(times) * len(set(units)) <= 2 * len(units))

    def _distinct(self, results: list[ResultColumn]) -> list[ResultColumn]:
        def reading(result: ResultColumn) -> tuple[str | None, str, str | None]:
            matches = (self.context.parameters[test].find(result.parameter or "") for test in self.roles.tests)
            name = next((match[0].name for match in matches if match), result.parameter or "")
            return result.time, name.casefold(), result.unit

        counts = Counter(map(reading, results))
        results = [  # each parameter may have its own Judge
            replace(own, parameter=f"{own.parameter} #{int(own.column.key) + 1}")
            if own.verdict and own.parameter and counts[reading(own)] > 1
            else own
            for own in results
        ]
        if twice := [result.column.header for result in results if counts[reading(result)] > 1]:
            raise LayoutError(
                f"The columns {listed([*map(repr, twice)])} stand for the same readings. Head them apart."
            )
        return results

    def _refuse_other_counts(self) -> None:
        """Raises LayoutError for a column beside the sample size that may count failures, or the units that passed."""
        counts = [column for column in self.roles.others if column.mostly(str.isdecimal)]
        counts = [column for column in counts if not re.search("pct|rate|ppm|allow|max", word_key(column.header))]
        for role, pattern in (("failed", "fail|rej|ausf|不良|失效"), ("passed", "out$|good|pass")):
            if named := [column.header for column in counts if re.search(pattern, word_key(column.header))]:
                others = {"add_failed": named[1:]} if role == "failed" and named[1:] else {}
                raise LayoutError(
                    f"These look like readouts. If {named[0]!r} counts the units that {role}, "
                    f"{self.advice(columns={role: named[0]}, **others)}."
                )

    def _check_lifetimes(self) -> None:
        roles = self.roles
        if "time" not in roles.columns and not ("time" in roles and "status" in roles):
            raise LayoutError(
                "Its columns make no known table. Readouts need time, tested and failed; lifetimes need time; "
                "measurements need unit, parameter and value; dispositions need action and reason. "
                f"To say which column is which, {self.advice(columns={'time': '…'})}."
            )
        if "unit" not in roles and ("tested" in roles.columns or ("count" in roles.columns and "status" not in roles)):
            self._refuse_other_counts()
        if "tested" in roles.columns and "unit" not in roles:
            self._need("readouts", "failed")
        for column in roles.others if "count" not in roles else ():
            if word_key(column.header) in ("weight", "weights", "wt", "pcs", "anzahl") and column.mostly(str.isdecimal):
                counts = self.advice(columns={"count": column.header})
                self._refuse_unknown([column], "it may count the units of each row", counts)
        if "status" in roles:
            return
        codes = YES | NO | {"2", "3"}
        named = [
            column for column in roles.others if column.samples and word_key(column.header) not in REMARKS | PLACES
        ]
        doubtful = [
            column
            for column in named
            if column.only(codes) or any(word_key(text) in CENSORED - {"c", "p", "s"} for text in column.samples)
        ]
        doubtful += (
            column
            for column in roles.others
            if column not in doubtful and any(_SURVIVES.match(word_key(text)) for text in column.samples)
        )
        is_one_time = len(set(roles.columns["time"].samples)) == 1  # as at a readout, where not all fail
        doubtful += (
            column
            for column in named
            if column not in doubtful
            and not column.numeric
            and (word_key(column.header) in CENSORED - {"c", "p", "s"} or (is_one_time and len(column.samples) > 2))
        )
        if self.context.tests is not None and not _TO_FAILURE.search(word_key(roles.columns["time"].header)):
            doubtful = doubtful or self._numbers()
        refuse_near_parameters(roles, doubtful, self.context)
        refuse_other_names(roles, self._numbers() if doubtful else [], self.context)
        role = "status" if doubtful and (doubtful[0].only(codes) or not doubtful[0].numeric) else "…"
        advice = self.advice(columns={role: doubtful[0].header}) if doubtful else ""
        if role == "…" and "unit" not in roles and (pattern := unit_pattern(doubtful)):
            advice = self.advice(unit_columns=pattern)
        self._refuse_unknown(doubtful, "without it every row would be taken as a failure", advice)
