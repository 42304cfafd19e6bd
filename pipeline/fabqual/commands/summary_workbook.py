"""The summary table of a product's report, as a workbook for its customer."""

import os
from pathlib import Path

from fabqual.domain.results.qualification import NO_TARGET, Results
from fabqual.report.summary_table import notes_of, summary_rows

_COLUMNS = {"Group": 22, "No.": 6, "Test": 9, "Title": 36, "Method": 22, "Device": 14, "Conditions": 36, "Duration": 13}
_COLUMNS |= {"Lots": 9, "Units a lot": 11, "Fails/total": 11, "Result": 13, "Remark": 40}


def write_summary(path: Path, results: Results) -> None:
    """Every cell but the number of lots is text, so that Excel makes no date of 1/77 and no formula of a name."""
    import xlsxwriter

    rows = summary_rows(results)
    table: list[list[str | int | None]] = []
    for row in rows:
        parts = [
            [
                own.device,
                own.conditions,
                own.duration,
                f"{own.lots} pooled" if own.is_pooled else own.lots,
                own.units_per_lot,
                own.count,
            ]
            for own in row.parts
        ]
        for part in parts or [[None] * 6]:
            table.append(
                [row.group, row.number, row.test, row.title, row.method, *part, row.verdict or "Not run", row.remark]
            )
    simulated = " (simulated data)" if results["simulated"] else ""
    with xlsxwriter.Workbook(os.fspath(path)) as book:
        sheet = book.add_worksheet("Summary")
        text = book.add_format({"num_format": "@", "text_wrap": True, "valign": "top", "bottom": 4})
        header = book.add_format({"bold": True, "bottom": 1, "bg_color": "#f3f5f8"})
        title = f"{results['title']}{simulated}: {results['verdict'] or NO_TARGET}"
        sheet.write_string(0, 0, title, book.add_format({"bold": True, "font_size": 14}))
        for index, (name, width) in enumerate(_COLUMNS.items()):
            sheet.set_column(index, index, width)
            sheet.write_string(2, index, name, header)
        for number, cells in enumerate(table, start=3):
            for index, cell in enumerate(cells):
                (sheet.write_number if isinstance(cell, int) else sheet.write_string)(
                    number, index, "" if cell is None else cell, text
                )
        for number, note in enumerate([*notes_of(rows), *_reservations(results)], start=len(table) + 4):
            sheet.write_string(number, 0, note)
        sheet.freeze_panes(3, 0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)


def _reservations(results: Results) -> list[str]:
    """What the report prints beside its verdict."""
    lines = [
        f"{own['title']}: this profile does not cover {own['omits']}." for own in results["standards"] if "omits" in own
    ]
    lines += (
        f"{name} shares the {' and '.join(own['shares'])}. {own['rationale']}"
        for name, own in results.get("devices", {}).items()
    )
    lines += (f"Waiver in {own['test']} of “{own['shortfall']}”: {own['reason']}" for own in results["waived"])
    lines += (f"Deviation from {own['standard']} in {own['test']}: {own['text']}" for own in results["deviations"])
    lines += (
        f"Not counted in {name}: {own['failures']}/{own['units']} of {own['device']}, since {own['reason']}."
        for name, test in results["tests"].items()
        for own in test.get("left_out", [])
    )
    return lines + (results["reasons"] if results["verdict"] != "PASS" else [])
