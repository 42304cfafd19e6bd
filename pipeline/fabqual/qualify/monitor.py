"""A monitor's rate by group and by period."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from fabqual.domain.ids import label_key
from fabqual.domain.number_formats import against, exact, listed
from fabqual.domain.periods import Period, period_of
from fabqual.domain.results.rates import GroupRate, MonitorFigures, TrendPoint
from fabqual.physics.acceleration import Undefined
from fabqual.plan.checks.rate import Rate
from fabqual.qualify.exposure import exposure_of
from fabqual.qualify.findings import Finding, Verdict, judge_bound
from fabqual.qualify.subject import Subject
from fabqual.stats.rates import chi_square

_NOT_STATED = "(not stated)"


@dataclass
class Monitor:
    """`findings` holds what stands in the way of its figures, once `figures` has been called."""

    subject: Subject
    block: Rate
    findings: list[Finding] = field(default_factory=list)

    @cached_property
    def _labels(self) -> dict[str, dict[str, str]]:
        """By lot, the value of each column that the plan names."""
        stated = {lot: json.loads(labels) for lot, labels in self.subject.evidence.origins["lot", "labels"].rows()}
        return {
            lot: {name: stated.get(lot, {}).get(label_key(name), _NOT_STATED) for name in self.block.columns}
            for lot in self.subject.sample["lot"].unique().sort()
        }

    @cached_property
    def _periods(self) -> dict[str, Period]:
        """By lot. Empty where the plan names no period, or the lots' are not all understood and of one kind."""
        if not (column := self.block.period_column):
            return {}
        known = {text: period_of(text, column) for text in {labels[column] for labels in self._labels.values()}}
        kinds = sorted({period.kind for period in known.values() if period})
        if unknown := sorted(text for text, period in known.items() if not period):
            why = (
                f"{listed([*map(repr, unknown)], 3)} under {column} is no period. Write it as 2025Q1, 2025-01 or 2025."
            )
        elif kinds[1:]:
            why = f"The column {column} mixes {listed([f'{kind}s' for kind in kinds])}. Give all rows one kind."
        else:
            return {lot: period for lot, labels in self._labels.items() if (period := known[labels[column]])}
        self.findings.append(Finding(Verdict.INCOMPLETE, f"There is no trend: {why}"))
        return {}

    @cached_property
    def current(self) -> Subject:
        """The test with only the lots of its window."""
        if not (self.block.window and self._periods):
            return self.subject
        *earlier, last = sorted(set(self._periods.values()))
        if earlier and last.index - earlier[-1].index > max(self.block.window, 2):
            text = f"The last period, {last.name}, is so long after {earlier[-1].name} that the window holds no other."
            self.findings.append(Finding(Verdict.INCOMPLETE, text, f"no data from {earlier[-1].name} to {last.name}"))
        return self.subject.of_lots(self._window(self._periods, last))

    def _window(self, lots: Collection[str], last: Period) -> list[str]:
        return [lot for lot in lots if 0 <= last.index - self._periods[lot].index < (self.block.window or 1)]

    def figures(self) -> MonitorFigures:
        """Each group within the window, each value of each column where there are several, and the trend."""
        columns, lots = self.block.group_by, set(self.current.sample["lot"])
        groups = [self._rate(by, own) for by, own in self._grouped(lots, columns)] if columns else []
        totals = [self._rate(by, own) for name in columns if columns[1:] for by, own in self._grouped(lots, [name])]
        self.findings += filter(None, map(self._against_target, groups))
        figures: MonitorFigures = {"groups": groups, "totals": totals, "trend": list(self._trend()), "window": None}
        figures["total"] = self._rate({}, lots)
        if self.block.window and self._periods:
            last = max(self._periods.values())
            first = max(last.shifted(1 - self.block.window), min(self._periods.values()))
            everything = self._rate({}, self._periods)
            figures["window"] = {
                "periods": self.block.window,
                "first": first.name,
                "last": last.name,
                "all": everything,
            }
        return figures

    def _grouped(self, lots: Collection[str], columns: list[str]) -> Iterator[tuple[dict[str, str], list[str]]]:
        groups = defaultdict(list)
        for lot in lots:
            groups[tuple(self._labels[lot][name] for name in columns)].append(lot)
        for values in sorted(groups):
            yield dict(zip(columns, values, strict=True)), groups[values]

    def _trend(self) -> Iterator[TrendPoint]:
        """Of all lots, and then of each value of the first column that is no period."""
        first = [name for name in self.block.group_by if name != self.block.period_column][:1]
        for by, lots in (*self._grouped(self._periods, []), *(self._grouped(self._periods, first) if first else ())):
            for period in sorted({self._periods[lot] for lot in lots}):
                own = self._rate(by, [lot for lot in lots if self._periods[lot] == period])
                rolling = self._rate(by, self._window(lots, period)) if self.block.window else None
                yield {**own, "period": period.name, "index": period.index, "rolling": rolling}

    def _rate(self, by: dict[str, str], lots: Collection[str]) -> GroupRate:
        block, subject = self.block, self.subject.of_lots(lots)
        units = None if subject.uncounted_lots & set(lots) else int(subject.sample["count"].sum())
        failures = subject.total("failed")
        rate: GroupRate = {
            "by": by,
            "units": units,
            "failures": failures,
            "device_hours": 0.0,
            "fit": None,
            "fit_estimate": None,
            "fit_lower": None,
            "ppm": subject.sample_ppm(block.confidence),
            "by_confidence": [],
            "verdict": None,
        }
        try:
            exposure = exposure_of(subject, block.mechanisms)
        except Undefined:
            return rate  # it has had no time under stress yet
        fit, estimate = exposure.fit(block.confidence), exposure.fit_estimate
        rate |= {"device_hours": exposure.device_hours, "fit": fit, "fit_estimate": estimate}
        rate["fit_lower"] = (
            estimate * chi_square(failures - 1, 1 - block.confidence) / (2 * failures) if failures else 0.0
        )
        rate["by_confidence"] = exposure.by_confidence(block)
        if block.max_fit:
            rate["verdict"] = judge_bound(bound_meets=fit <= block.max_fit, estimate_meets=estimate <= block.max_fit)
        return rate

    def _against_target(self, group: GroupRate) -> Finding | None:
        most, name = self.block.max_fit, ", ".join(group["by"].values())
        if not (most and group["fit"] and group["verdict"] and group["verdict"] != Verdict.PASS):
            return None
        fit, estimate = against(group["fit"], most), against(group["fit_estimate"] or 0, most)
        text = f"{name} has at most {fit} FIT (best estimate {estimate}); the most allowed is {exact(most)} FIT."
        return Finding(Verdict(group["verdict"]), text, f"{name}: {fit} FIT against {exact(most)}")
