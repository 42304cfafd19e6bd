"""A `life` result as tables for a terminal."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

from fabqual.domain.number_formats import counted, exact, figure, percent

Entry = dict[str, Any]

_METHODS = {
    "maximum_likelihood": "maximum likelihood",
    "weibayes": "Weibayes",
    "rank_x": "rank regression on X",
    "rank_y": "rank regression on Y",
}
_BOUNDS = {"likelihood": "likelihood-ratio", "wald": "Wald", "chi_square": "χ²"}
_LIMITS = ("lower", "upper")


def as_text(life: Entry) -> str:
    return "\n\n".join(filter(None, _sections(life)))


def _sections(life: Entry) -> Iterator[str]:
    counts = f"{counted(life['units'], 'unit')}, {counted(life['failures'], 'failure')}; times in {life['time_unit']}"
    if life["status"] != "ok":
        yield f"{counts}\n{textwrap.fill('Not estimable. ' + life['reason'], 100)}"
    else:
        yield _heading(life, counts)
        yield _parameters("", life)
        yield from _at_use(life)
        for part in life["components"] + life["modes"]:
            yield from _part(part)
        yield _choices("Distribution", "distribution", life["ranking"])
        yield _choices("Candidate law", "label", life["candidates"])
    yield _cells(life)
    marks = {"note": "note", "warning": "WARNING", "rejected": "REJECTED"}
    yield "\n".join(
        textwrap.fill(f"{marks[each['level']]:<10}{each['text']}", 110, subsequent_indent=" " * 10)
        for each in life["diagnostics"]
    )


def _heading(life: Entry, counts: str) -> str:
    title = life["title"][0].upper() + life["title"][1:]
    fit = f"log-likelihood {life['loglik']:.4f}"
    fit += "" if life["r_squared"] is None else f", r² {life['r_squared']:.4f}"
    return "\n".join(
        [
            f"{title}, by {_METHODS[life['method']]}: {counts}",
            *(f"  {column}: {law['law']}, life ∝ {law['formula']}" for column, law in life["laws"].items()),
            f"  {fit}. {life['fitter']['text']}",
            f"  Limits: two-sided {percent(life['confidence'])}, {_BOUNDS[life['bounds']]}. 'none' does not exist.",
        ]
    )


def _parameters(title: str, part: Entry) -> str:
    rows = [
        [
            each["label"] + f" ({each['column']})" * bool(each["column"]) + f", {each['unit']}" * bool(each["unit"]),
            *((_shown(each["value"]), "fixed", "") if each["fixed"] else _sides(each)),
        ]
        for each in part["parameters"]
    ]
    return _table([title or "Parameter", "estimate", *_LIMITS], rows)


def _quantiles(title: str, part: Entry) -> str:
    rows = [[f"t({percent(each['fraction'])})", *_sides(each, "time")] for each in part["quantiles"]]
    notes = [f"t({percent(each['fraction'])}): {each['note']}" for each in part["quantiles"] if each["note"]]
    return "\n".join([_table([title, "estimate", *_LIMITS], rows), *notes])


def _at_use(life: Entry) -> Iterator[str]:
    if life["use"] is None:
        yield f"For the life at use, add {' '.join(f'--use {column}=VALUE' for column in life['laws'])}"
        return
    scaled = f", {figure(life['area_ratio'])} times the area" * (life["area_ratio"] != 1)
    yield _quantiles(f"At {life['use_label']}{scaled}" + f", duty {life['duty']:g}" * (life["duty"] < 1), life)
    names = {
        "fraction": "fraction failed",
        "average_fit": "average FIT",
        "hazard": f"hazard per {life['time_unit'][:-1]}",
    }
    for at in life["at_times"]:
        rows = [[name, *_sides(at[key])] for key, name in names.items() if at[key]]
        yield _table([f"At {exact(at['time'])} {life['time_unit']}", "estimate", *_LIMITS], rows)
    if life["highest_stress"]:
        rows = [
            [
                each["column"],
                _shown(each["estimate"]),
                (each["label"] or "none") + " (highest tested)" * each["highest_tested"],
            ]
            for each in life["highest_stress"]
        ]
        yield _table(
            [f"Highest stress for {exact(life['min_life'])} {life['time_unit']}", "estimate", "by the bound"], rows
        )


def _part(part: Entry) -> Iterator[str]:
    title = f"{part['name']} ({part['failures']:g} of the failures)"
    if part["status"] != "ok":
        yield f"{title}: not estimable. {part['reason']}"
        return
    yield _parameters(title, part)
    yield _quantiles(f"{part['name']} alone" + " (cannot occur at use)" * (not part["possible_at_use"]), part)


def _choices(title: str, key: str, choices: Sequence[Entry]) -> str:
    rows = []
    for each in choices:
        name = f"{'*' if each['chosen'] else ' '} {each[key]}"
        if each["status"] != "ok":
            rows.append([name, "", "", "", "", "not estimable"])
            continue
        constants = ", ".join(f"{one['label']} {_shown(one['value'])}" for one in each.get("parameters", []))
        aicc = "none" if each["aicc"] is None else f"{each['aicc']:.2f}"
        remark = constants + " (rejected)" * (each.get("fits") is False)
        rows.append([name, f"{each['loglik']:.2f}", aicc, _shown(each["time"]), _shown(each["lower"]), remark])
    return _table([f"{title} (* reported)", "loglik", "AICc", "life", "lower", ""], rows)


def _cells(life: Entry) -> str:
    if len(life["cells"]) < 2:
        return ""
    columns = {
        "acceleration": [(cell.get("acceleration") or {}).get("value") for cell in life["cells"]],
        "wear-out share": [cell.get("wear_out_share") for cell in life["cells"]],
    }
    for key in ("scale", "shape") if life["chart"] else ():
        columns[f"own {life['chart'][key]}"] = [(cell["own_fit"] or {}).get(key) for cell in life["cells"]]
    columns = {name: values for name, values in columns.items() if any(values)}
    rows = [
        [cell["label"], f"{cell['failures']}/{cell['units']}", *(_shown(values[at]) for values in columns.values())]
        for at, cell in enumerate(life["cells"])
    ]
    return _table(["Cell", "failed", *columns], rows)


def _sides(entry: Entry, key: str = "value") -> list[str]:
    return [_shown(entry[each]) for each in (key, *_LIMITS)]


def _shown(value: float | None) -> str:
    return "none" if value is None else figure(value, 5)


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """The first column is set left, and the figures right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = (
        "  ".join(
            [
                row[0].ljust(max(widths[0], 28)),
                *(text.rjust(max(width, 10)) for text, width in zip(row[1:], widths[1:], strict=True)),
            ]
        )
        for row in (header, *rows)
    )
    return "\n".join(line.rstrip() for line in lines) if rows else ""
