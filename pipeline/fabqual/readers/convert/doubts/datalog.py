"""What a tester's datalog lacks: the end of a part or of the file, rejects that it sums, or usable results."""

import polars as pl

from fabqual.domain.number_formats import counted, listed
from fabqual.domain.questions import Doubt, Option
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.formats.datalogs.datalog import Datalog

_READING = ["unit", "parameter"]


class DatalogDoubts:
    """Takes note of a datalog's results batch by batch, and then asks about what is missing."""

    def __init__(self, datalog: Datalog, rows: RowBatch) -> None:
        self._datalog, self._rows = datalog, rows
        self._unfinished: list[tuple[int, str, float | None, bool | None]] = []
        self._unusable = pl.Schema({"row": pl.Int64(), **dict.fromkeys(_READING, pl.String())}).to_frame()
        self._unjudged: set[str] = set()

    def add_unfinished(self, results: pl.DataFrame) -> None:
        """Takes note of the results of parts that were never closed."""
        telling = results.filter(pl.col("judged") | pl.col("failing"))
        self._unfinished += telling.select("opened", "parameter", "value", "failing").rows()

    def add_finished(self, results: pl.DataFrame) -> None:
        """Takes note of unusable results that no later one replaces. Those of a failed part change nothing."""
        results = results.filter(~pl.col("rejected").fill_null(False))
        self._unjudged.update(results.filter("unusable", ~pl.col("judged"))["parameter"])
        settles = pl.col("failing").fill_null(False) | (~pl.col("unusable") & pl.col("value").is_not_null())
        new = results.filter("judged", "unusable", ~settles).select("row", *_READING)
        self._unusable = pl.concat([self._unusable, new])
        if self._unusable.height:
            last = results.filter("judged", settles).group_by(_READING).agg(settled=pl.col("row").max())
            is_open = (pl.col("settled") < pl.col("row")).fill_null(True)
            self._unusable = self._unusable.join(last, on=_READING, how="left").filter(is_open).drop("settled")

    def ask(self) -> None:
        """Gives the context its doubts."""
        self._ask_of_end()
        self._ask_of_bins()
        self._ask_of_unusable()

    def _doubt(self, topic: str, facts: object, text: str, options: list[Option], failures: int = 0) -> None:
        context = self._rows.context
        context.doubt(Doubt(topic, [context.name, str(facts)], text, options, failures, test=self._rows.test))

    def _ask_of_end(self) -> None:
        datalog = self._datalog
        if datalog.is_closed and not datalog.unfinished:
            return
        sentences = [] if datalog.is_closed else ["The file has no closing record (MRR), and may be cut off."]
        failed = [(opened, name) for opened, name, _, failing in self._unfinished if failing]
        if datalog.unfinished:
            several = len(datalog.unfinished) > 1
            records = listed(list(map(str, datalog.unfinished)))
            subject = f"The parts at records {records} were" if several else f"The part at record {records} was"
            names = listed(sorted({name for _, name in failed}))
            sentences.append(f"{subject} never finished, and {f'failed {names}' if failed else 'may have failed'}.")
        sentences.append(f"Only the {counted(datalog.parts.height, 'finished part')} can be read.")
        stopped = "No part is missing"
        if datalog.unfinished:
            stopped += ": what was unfinished was tested again, or is no unit of this test"
        facts = [datalog.is_closed, datalog.parts["row"].max(), datalog.unfinished, sorted(map(str, self._unfinished))]
        options = [Option(stopped, "whole"), Option("Copy the file again once the tester has closed it")]
        self._doubt("unfinished", facts, " ".join(sentences), options, len({opened for opened, _ in failed}))

    def _ask_of_bins(self) -> None:
        bins = self._datalog.unlogged_rejects.rows()
        options = [Option("The summary also counts parts that are no units of this test", "others")]
        options.append(Option("Export the file with every part"))
        if bins:
            counts = listed([f"{count} in bin {number} against {logged}" for number, count, logged in bins])
            text = f"The summary of bins has more rejects than the file has parts for: {counts}."
            self._doubt("bins", bins, text, options, sum(count - logged for _, count, logged in bins))
        elif rejects := self._datalog.uncounted_rejects:
            text = f"The count of parts (PCR) has {counted(rejects, 'reject')} that the file has no part for."
            self._doubt("bins", rejects, text, options, rejects)

    def _ask_of_unusable(self) -> None:
        if self._unjudged:
            self._rows.context.warn(
                f"The tester marks results of {listed(sorted(self._unjudged))} as alarmed or unreliable on parts that "
                "it bins as good. They are left out, and the bin stands, since the plan has no limit on them."
            )
        unsettled = self._unusable.sort("row", "parameter")
        if unsettled.height:
            names, units = (unsettled[name].unique(maintain_order=True).to_list() for name in ("parameter", "unit"))
            text = (
                f"The tester marks {listed(names)} as alarmed or unreliable for the unit{'s' if units[1:] else ''} "
                f"{listed(units)}, which may have failed. Such a result is no reading."
            )
            options = [
                Option("The tester was at fault, and those results stay out", "tester"),
                Option("Correct the file"),
            ]
            self._doubt("unusable", unsettled.select("row", *_READING).rows(), text, options)
