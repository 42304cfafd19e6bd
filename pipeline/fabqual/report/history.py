"""What changed between two revisions, in words for the revision history."""

from collections.abc import Collection

from fabqual.domain.number_formats import counted, exact, lots_named
from fabqual.domain.results.qualification import NO_TARGET, FileState, Results, TestResult
from fabqual.report.wording import lot_title


def changes(previous: Results | None, results: Results) -> list[str]:
    """Sentences that say how `results` differ from those of the previous revision. There is always at least one."""
    if previous is None:
        return ["First issue."]
    sentences = []
    if previous["verdict"] != results["verdict"]:
        sentences.append(
            f"The verdict moved from {previous['verdict'] or NO_TARGET} to {results['verdict'] or NO_TARGET}."
        )
    for name, test in results["tests"].items():
        before = previous["tests"].get(name)
        parts = _test_changes(before, test, results) if before else [f"added, {test['verdict'] or NO_TARGET}"]
        if parts:
            sentences.append(f"{name}: {'; '.join(parts)}.")
    sentences += (f"{name}: no longer reported." for name in previous["tests"] if name not in results["tests"])
    sentences += _file_changes(previous, results)
    earlier_parts = _plan_parts(previous)
    sentences += (f"{title} changed." for title, part in _plan_parts(results).items() if part != earlier_parts[title])
    return sentences or ["No result changed."]


def _test_changes(before: TestResult, test: TestResult, results: Results) -> list[str]:
    parts = (
        [f"{before['verdict'] or NO_TARGET} to {test['verdict'] or NO_TARGET}"]
        if before["verdict"] != test["verdict"]
        else []
    )
    family = results.get("devices", {})
    old, new = _longest_times(before, family), _longest_times(test, family)
    if added := [lot for lot in new if lot not in old]:
        parts.append(counted(len(added), "new sample") if "kind" in results else f"new {lots_named(added)}")
    if gone := [lot for lot in old if lot not in new]:
        parts.append(f"{lots_named(gone)} taken out")
    for time in sorted({time for lot, time in new.items() if time > old.get(lot, time)}):
        further = [lot for lot in new if new[lot] == time and time > old.get(lot, time)]
        parts.append(f"{lots_named(further)} read at {exact(time)} {test['time_unit']}")
    if before["failures"] != test["failures"]:
        parts.append(f"counted failures from {before['failures']} to {test['failures']}")
    if before["discounted"] != test["discounted"]:
        parts.append(f"discounted failures from {before['discounted']} to {test['discounted']}")
    if before["waived"] != test["waived"]:
        parts.append("waivers changed")
    if _targets(before) != _targets(test):
        parts.append("criteria changed")
    if not parts and before != test:
        parts.append("results updated")
    return parts


def _file_changes(previous: Results, results: Results) -> list[str]:
    sentences = []
    was_rejected, is_rejected = _files(previous, "rejected"), _files(results, "rejected")
    if rejected := is_rejected - was_rejected:
        sentences.append(f"{counted(len(rejected), 'file')} rejected.")
    if withdrawn := _files(results, "withdrawn") - _files(previous, "withdrawn"):
        sentences.append(f"{counted(len(withdrawn), 'file')} withdrawn.")
    if cleared := {path for path, _ in was_rejected} - {path for path, _ in is_rejected}:
        sentences.append(f"{counted(len(cleared), 'rejection')} cleared.")
    return sentences


def _plan_parts(results: Results) -> dict[str, object]:
    return {
        "The standards": results["standards"],
        "The deviations": results["deviations"],
        "The use condition": results["use"],
        "The technology's description": results["technology"],
        "The vehicle's description": results["vehicle"],
        "The traceability data": results["lots"],
        "The failure analysis": results["failure_analyses"],
        "The family": results.get("devices"),
        "The rate over several tests": results.get("rates"),
        "The derating": results.get("derating"),
    }


def _longest_times(test: TestResult, family: Collection[str]) -> dict[str, float]:
    """By lot."""
    times: dict[str, float] = {}
    for tally in test["lots"]:
        lot = lot_title(tally, family)
        times[lot] = max(times.get(lot, 0), tally["time"] or 0)
    return times


def _targets(test: TestResult) -> dict[str, str]:
    return {name: check["required"] for name, check in test["checks"].items() if check["required"]}


def _files(results: Results, state: FileState) -> set[tuple[str, str | None]]:
    return {(file["path"], file["sha256"]) for file in results["files"] if file["state"] == state}
