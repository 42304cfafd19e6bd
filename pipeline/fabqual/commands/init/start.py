"""Starts a qualification with a commented plan."""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from fabqual.commands.init import text
from fabqual.commands.init.copies import copy_to_inbox
from fabqual.commands.init.draft import UNNAMED_TEST, DraftSource, DraftTest, PlanDraft
from fabqual.commands.init.limits import confirmed, draft_limits
from fabqual.commands.init.survey import Contents, contents_of, is_electrical, parts_of, unknown_columns
from fabqual.domain.ids import UNNAMED_LOT
from fabqual.domain.stress import NO_CELL
from fabqual.errors import UsageError
from fabqual.plan.load import plan_from
from fabqual.plan.schema import TomlTable
from fabqual.plan.standards.facts import Facts
from fabqual.plan.standards.library import find_profile, overlay
from fabqual.state.inbox import InboxFile, scan
from fabqual.workspace.paths import Workspace
from fabqual.workspace.writes import write_whole


@dataclass
class Started:
    """What `init` did. `tests` are those that have files, and `problems` is by the name of a file that is not read."""

    written: list[Path] = field(default_factory=list)
    copied: list[Path] = field(default_factory=list)
    tests: list[DraftTest] = field(default_factory=list)
    aliases: dict[str, str] = field(default_factory=dict)
    problems: dict[str, tuple[str, ...]] = field(default_factory=dict)


def start_qualification(
    workspace: Workspace, qualification: str, standards: Sequence[str], files: Sequence[Path] = ()
) -> Started:
    """Writes a plan, and commented settings if there are none. It refuses to overwrite a plan.

    `files` are copied to the inbox, and the plan is then drafted from all that the inbox holds.
    """
    if not re.fullmatch(r"\w([\w.-]{0,78}\w)?", qualification):
        raise UsageError(f"{qualification!r} cannot name a folder. Use letters, digits, '-', '_' and '.'.")
    path, inbox = workspace.plan(qualification), workspace.inbox / qualification
    if path.exists():
        raise UsageError(f"{path} exists already. Edit it, or choose another id.")
    tables: TomlTable = {}
    one_of: list[list[str]] = []
    for profile in (find_profile(name, workspace.plans) for name in standards):
        tables = overlay(tables, profile.for_part(Facts.of_plan({}, "")).tests)
        one_of += (group for group in profile.one_of if group not in one_of)
    started = Started()
    if files:
        copies = copy_to_inbox(workspace, qualification, files)
        results = [file for file in scan(inbox) if not file.is_document]
        draft = PlanDraft(tables, [file.name for file in results])
        read = _fill(draft, results, path, standards)
        plan = text.drafted_plan(qualification, standards, draft, one_of, read)
        started.copied, started.aliases = copies.written, draft.aliases
        started.tests = [test for test in draft.tests.values() if test.files]
        started.problems = {str(file): (reason,) for file, reason in copies.left_out.items()}
        started.problems |= {name: contents.problems for name, contents in read.items() if contents.problems}
    else:
        plan = text.blank_plan(qualification, standards, PlanDraft(tables), one_of)
    inbox.mkdir(parents=True, exist_ok=True)
    for target, content in ((path, plan), (workspace.settings, text.SETTINGS)):
        if not target.exists():
            write_whole(target, content.encode())
            started.written.append(target)
    return started


def _fill(draft: PlanDraft, files: list[InboxFile], path: Path, standards: Sequence[str]) -> dict[str, Contents]:
    """Completes a draft, and gives each file as it reads under the very text that is written."""

    def read(chosen: list[InboxFile], *, try_cures: bool = False) -> dict[str, Contents]:
        plan = plan_from(tomllib.loads(text.drafted_plan(path.stem, standards, draft, [], {})), path)
        return {file.name: contents_of(file, plan, try_cures=try_cures) for file in chosen}

    for file in files:
        draft.add(file.name, parts_of(file))
    if not draft.tests:
        draft.tests[UNNAMED_TEST] = DraftTest(UNNAMED_TEST)
    contents = read(files)
    while amended := {source.file for source in draft.sources if _amend(source, contents[source.file])}:
        contents |= read([file for file in files if file.name in amended])
    for name, test in draft.tests.items():
        of_test = [contents[file] for file in test.files]
        test.cells = {cell for own in of_test for cell in ({NO_CELL} if own.problems else own.cells[name])}
        stated = ((key[1], limit) for own in of_test for key, limit in own.limits.items() if key[0] == name)
        test.limits = draft_limits(stated, test.standard or {})
    changed = {file for test in draft.tests.values() if test.limits or test.cells - {NO_CELL} for file in test.files}
    contents |= read([file for file in files if file.name in changed])
    changed = set()
    for name, test in draft.tests.items():
        drafted, of_test = test.limits, [contents[file] for file in test.files]
        test.limits = [
            confirmed(limit, (end for own in of_test for end in own.unflagged[name, limit.keys["parameter"]]))
            for limit in drafted
        ]
        changed.update(test.files if test.limits != drafted else ())
    changed.update(name for name, own in contents.items() if own.problems)
    return contents | read([file for file in files if file.name in changed], try_cures=True)


def _amend(source: DraftSource, contents: Contents) -> bool:
    """Adds to a source those cures of its file that can flatter nothing. Gives whether there was one."""
    if readings := [name for name in unknown_columns(contents.cures) if is_electrical(name)]:
        is_new = not set(readings) <= set(source.readings)
        source.readings = list(dict.fromkeys([*source.readings, *readings]))
        return is_new
    # Files that name no lot are one lot, so that none is counted as a further one. Those of a zip may each name one.
    is_unnamed = source.lacks_lot and "lot" not in source.stated and not source.file.lower().endswith(".zip")
    if is_unnamed and any("lot" in keys.get("set", ()) for keys in contents.cures):
        source.stated["lot"] = UNNAMED_LOT
        return True
    return False
