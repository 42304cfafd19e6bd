"""What changed between two revisions, in words for the revision history."""

from collections.abc import Iterator
from typing import Any

from fabqual.domain.number_formats import counted, exact, listed

_PLAN_PARTS = {
    "standards": "The standards",
    "deviations": "The deviations",
    "use": "The use condition",
    "technology": "The technology's description",
    "vehicle": "The vehicle's description",
    "lots": "The traceability data",
    "failure_analyses": "The failure analysis",
    "derating": "The derating",
}


def changes(previous: dict[str, Any] | None, results: dict[str, Any]) -> list[str]:
    if previous is None:
        return ["First issue."]
    found = []
    if previous["verdict"] != results["verdict"]:
        found.append(f"The verdict moved from {previous['verdict']} to {results['verdict']}.")
    for name, test in results["tests"].items():
        before = previous["tests"].get(name)
        if parts := list(_test_changes(before, test)) if before else [f"added, {test['verdict']}"]:
            found.append(f"{name}: {'; '.join(parts)}.")
    found += (f"{name}: no longer reported." for name in previous["tests"] if name not in results["tests"])
    for state in ("rejected", "withdrawn"):
        if new := _files(results, state) - _files(previous, state):
            found.append(f"{counted(len(new), 'file')} {state}.")
    if cleared := {path for path, _ in _files(previous, "rejected")} - {p for p, _ in _files(results, "rejected")}:
        found.append(f"{counted(len(cleared), 'rejection')} cleared.")
    found += (f"{part} changed." for key, part in _PLAN_PARTS.items() if previous.get(key) != results.get(key))
    return found or ["No result changed."]


def _test_changes(before: dict[str, Any], test: dict[str, Any]) -> Iterator[str]:
    parts = [f"{before['verdict']} to {test['verdict']}"] if before["verdict"] != test["verdict"] else []
    old, new = _times(before), _times(test)
    if added := [lot for lot in new if lot not in old]:
        parts.append(f"new {_lots(added)}")
    if gone := [lot for lot in old if lot not in new]:
        parts.append(f"{_lots(gone)} taken out")
    for time in sorted({time for lot, time in new.items() if time > old.get(lot, time)}):
        further = [lot for lot in new if new[lot] == time and time > old.get(lot, time)]
        parts.append(f"{_lots(further)} read at {exact(time)} {test['time_unit']}")
    for key, noun in (("failures", "counted failures"), ("discounted", "discounted failures")):
        if before[key] != test[key]:
            parts.append(f"{noun} from {before[key]} to {test[key]}")
    if before["waived"] != test["waived"]:
        parts.append("waivers changed")
    if _criteria(before) != _criteria(test):
        parts.append("criteria changed")
    yield from parts or (["results updated"] if before != test else [])


def _times(test: dict[str, Any]) -> dict[str, float]:
    """How far each lot has come."""
    times: dict[str, float] = {}
    for tally in test["lots"]:
        times[tally["lot"]] = max(times.get(tally["lot"], 0), tally["time"] or 0)
    return times


def _lots(names: list[str]) -> str:
    return f"lot{'s' * (len(names) > 1)} {listed(names)}"


def _criteria(test: dict[str, Any]) -> dict[str, str]:
    return {name: check["required"] for name, check in test["checks"].items() if check["required"]}


def _files(results: dict[str, Any], state: str) -> set[tuple[str, str]]:
    return {(file["path"], file["sha256"]) for file in results["files"] if file["state"] == state}
