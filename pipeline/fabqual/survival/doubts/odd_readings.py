"""Readings that would pass their limits, but may not mean what they say."""

import re
from dataclasses import dataclass, field

import polars as pl

from fabqual.domain.number_formats import exact, listed
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.units import conversion, unit_in_name
from fabqual.plan.checks.limits import Limit
from fabqual.survival.context import CORRECT_FILE, BuildContext
from fabqual.survival.doubts.blank_readouts import ask_of_blank_readouts, ask_of_lower_bias, summed_readouts
from fabqual.survival.histories.visits import STRESSED

# What testers write where they have no reading: rows of nines in any multiple of a unit, full registers, huge numbers.
_CODES = [float(f"{'9' * nines}e{power}") for nines in range(3, 10) for power in range(3 - nines, 13)]
_CODES += [99.9, 99.99, 99.999, 32767.0, 32768.0, 65535.0, 2147483647.0, 2147483648.0, 4294967295.0]
_A_BIAS = re.compile(
    r"(?i)(?:(?:test|force\w*) )?(?:v_?(?:ds|gs|r|ce|ge|test|force)|test voltage)"
    r"(?:[ _](?:test|force|set))?(?: ?\(V\)|_v)?"
)
_HUGE = 1e20
# A code that lies among the other readings is a reading.
_STANDS_OUT = 1.5
_CLAMPED = 2  # times the next reading
_LEAST_CLAMPED = 3


@dataclass
class OddReadings:
    """Gathers each judged parameter's extremes part by part. Once settled, it changes readings as the answers say."""

    context: BuildContext
    _extremes: list[pl.DataFrame] = field(default_factory=list)
    _readouts: list[pl.DataFrame] = field(default_factory=list)
    _biases: list[pl.DataFrame] = field(default_factory=list)
    _clamped: list[pl.DataFrame] = field(default_factory=list)
    _sizes: list[pl.DataFrame] = field(default_factory=list)
    _by_size: list[str] = field(default_factory=list)
    _void: dict[str, list[float]] = field(default_factory=dict)

    def add(self, rows: pl.DataFrame) -> None:
        """Takes note of one part."""
        test, value = self.context.test, pl.col("value")
        if test.ramp or test.soft_error:
            self._sizes.append(rows.group_by("parameter").agg(value.min(), pl.col("file").min()))
        judged = [limit.parameter for limit in test.limits]
        judged += (block.parameter for block in (test.outcome, test.ramp) if block and block.parameter)
        if biases := [name for name in rows["parameter"].unique() if name not in judged and _A_BIAS.fullmatch(name)]:
            self._biases.append(summed_readouts(rows.filter(pl.col("parameter").is_in(biases)).drop_nulls("value")))
        rows = rows.filter(pl.col("parameter").is_in(judged), value.is_not_null(), ~pl.col("failing").fill_null(False))
        self._readouts.append(summed_readouts(rows))
        for limit in (limit for limit in test.limits if limit.max):
            high = rows.filter(
                pl.col("parameter") == limit.parameter, value > (limit.max or 0) / _CLAMPED, value <= limit.max
            )
            on_limit = (value == limit.max) & pl.col("below").is_null()
            self._clamped.append(high.group_by("parameter").agg(pl.col("file").min(), at=on_limit.sum(), near=pl.len()))
        is_code = value.abs().is_in(_CODES) | (value.abs() >= _HUGE) | (value == -99)
        self._extremes.append(
            rows.group_by("parameter", "file", code=pl.when(is_code).then(value), stressed=STRESSED).agg(
                least=value.min(), most=value.max(), readings=pl.len()
            )
        )

    def settle(self) -> None:
        """Asks about them."""
        if self._biases and self.context.test.limits:
            ask_of_lower_bias(self._biases, self.context)
        if self._readouts:
            ask_of_blank_readouts(self._readouts, self.context)
        for name, value, file in pl.concat(self._sizes).drop_nulls().iter_rows() if self._sizes else ():
            self._ask_of_size(name, value, file)
        limits = {limit.parameter: limit for limit in self.context.test.limits}
        for (parameter,), rows in pl.concat(self._extremes).group_by("parameter") if self._extremes else ():
            codes = self._ask_of_codes(parameter, limits.get(parameter), rows)
            if parameter in limits and (most := limits[parameter].max):
                self._ask_of_clamp(parameter, most, int(rows["readings"].sum()))
            if parameter in limits:
                self._ask_of_sign(limits[parameter], rows.filter(~pl.col("code").is_in(codes).fill_null(False)))

    def apply(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The readings as the answers leave them."""
        value, parameter = pl.col("value"), pl.col("parameter")
        for name, codes in self._void.items():
            rows = rows.with_columns(value=pl.when((parameter != name) | ~value.is_in(codes)).then(value))
        for limit in self.context.test.limits:
            if limit.parameter in self._by_size:
                signed = value.abs() * (1 if limit.min is None else -1)
                rows = rows.with_columns(value=pl.when(parameter == limit.parameter).then(signed).otherwise(value))
        return rows

    def _ask_of_clamp(self, parameter: str, most: float, readings: int) -> None:
        """A few readings exactly on the limit, far above all others, may be where the instrument's compliance was."""
        own = pl.concat(self._clamped).filter(parameter=parameter)
        if _LEAST_CLAMPED <= (count := own["at"].sum()) == own["near"].sum() < readings / 2:
            text = f"{count} readings of {parameter} are exactly its limit of {exact(most)}, and may be clamped there."
            options = [Option("They are true readings", "true"), CORRECT_FILE]
            self.context.ask(Doubt("code", [parameter, most, count], text, options), own["file"])

    def _ask_of_size(self, name: str, value: float, file: int) -> None:
        """A file may say what area or memory was exposed, which the plan says too."""
        test, planned = self.context.test, None
        if test.ramp and (area := re.fullmatch(r"(?i)area\W*_?(?:(c|m|[uµμ])m\^?[2²])?\W*", name)):
            planned = test.ramp.area_cm2 * {"c": 1, "m": 1e2}.get((area[1] or "c").lower(), 1e8)
        elif test.soft_error and re.fullmatch(r"(?i)(?:size|memory)?\W*_?(?:mbit|mb)s?\W*", name):
            planned = test.soft_error.mbit
        elif test.soft_error and re.fullmatch(r"(?i)(?:total |no\.? of )?bits(?:[ _](?:tested|exposed))?", name):
            planned = test.soft_error.mbit * 1e6
        elif test.soft_error and re.fullmatch(r"(?i)(?:memory|array)[ _]?(?:size)?", name):
            in_other_units = test.soft_error.mbit in (value * 8, value * 1024)  # MB or Gb
            planned = None if in_other_units else test.soft_error.mbit
        if planned and value < 0.99 * planned:
            text = f"The file has {name} = {exact(value)}, where the plan has {exact(planned)}."
            options = [Option(f"The plan's {exact(planned)} is right", "plan"), Option("Correct the plan")]
            self.context.ask(Doubt("size", [name, value, planned], text, options), [file])

    def _ask_of_codes(self, parameter: str, limit: Limit | None, rows: pl.DataFrame) -> list[float]:
        plain = rows.filter(pl.col("code").is_null())
        usual = [*plain["least"], *plain["most"]]
        code = pl.col("code")
        factor = pl.when(code.abs() < 100).then(2 * _STANDS_OUT).otherwise(_STANDS_OUT)
        odd = (code > factor * max([0, *usual])) | (code < factor * min([0, *usual]))
        odd &= (code.abs() > 100) | bool(usual)
        if limit:  # one that is outside its limits has failed already
            odd &= code.is_between(
                -float("inf") if limit.min is None else limit.min, float("inf") if limit.max is None else limit.max
            )
        rows = rows.filter(odd)
        codes = sorted(set(rows["code"]))
        if codes:
            shown = listed([exact(code) for code in codes])
            text = f"{parameter} reads {shown}, which may be a tester's code for no reading."
            options = [
                Option(f"{shown} means no reading", "none"),
                Option("It is a true reading", "true"),
                CORRECT_FILE,
            ]
            doubt = Doubt("code", [parameter, codes, rows["readings"].sum()], text, options)
            if self.context.ask(doubt, rows["file"]) == "none":
                self._void[parameter] = codes
        return codes

    def _ask_of_sign(self, limit: Limit, rows: pl.DataFrame) -> None:
        """A limit on one side says nothing of readings on the other side of zero."""
        test, bound = self.context.test, limit.max if limit.min is None else limit.min
        unit = limit.unit or unit_in_name(limit.parameter) or ""
        has_no_true_zero = any(conversion(unit, scale) for scale in ("°C", "dB", "dBm"))
        if (
            not bound
            or (limit.min is None) == (limit.max is None)
            or (bound > 0) != (limit.min is None)
            or has_no_true_zero
        ):
            return
        far, near = (-pl.col("least"), -pl.col("most")) if bound > 0 else (pl.col("most"), pl.col("least"))
        rows = rows.with_columns(far=far, near=near)
        beyond, after = rows.filter(pl.col("far") > abs(bound)), rows.filter("stressed")
        # A Cpk or a path would be judged by the distance to a limit that the readings never approach.
        if beyond.is_empty() and (test.min_cpk_of(limit) or test.degradation.path) and (after["near"] > 0).all():
            beyond = after
        if beyond.height:
            worst = max(beyond["far"]) * (-1 if bound > 0 else 1)
            side = "at most" if bound > 0 else "at least"
            text = f"{limit.parameter} reads {exact(worst, 6)}, but its only limit is {side} {exact(bound)}."
            options = [
                Option("The limit is on the size of the reading", "size"),
                Option("A reading of that sign passes", "signed"),
                Option("Correct the file, or give the limit both a min and a max"),
            ]
            if (
                self.context.ask(Doubt("sign", [limit.parameter, bound, worst], text, options), beyond["file"])
                == "size"
            ):
                self._by_size.append(limit.parameter)
