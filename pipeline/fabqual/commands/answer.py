"""Settles a question by appending one of its answers to the plan."""

import codecs

from fabqual.commands.status import current_results
from fabqual.domain.results.qualification import AnswerChoice, QuestionResult
from fabqual.errors import FabqualError, PlanError, UsageError, suggest
from fabqual.plan.answers import with_reason
from fabqual.plan.load import load_plan
from fabqual.runner.run import run_stages
from fabqual.state.survey import take_survey
from fabqual.workspace.locks import file_lock
from fabqual.workspace.paths import Workspace


def open_questions(workspace: Workspace, qualification: str) -> list[QuestionResult]:
    """The questions that the stored data raise under the plan as it is now."""
    workspace.qualifications(qualification)
    survey = take_survey(workspace, qualification)
    retries = bool({file["path"] for file in survey.rejections} & {file.name for file in survey.arrivals})
    if survey.rereads or retries:  # an earlier answer has changed how a file is read
        if faults := run_stages(workspace, [qualification], arrivals=retries, reports=False).faults:
            raise faults[qualification]
        survey = take_survey(workspace, qualification)
    results = current_results(workspace, survey)
    return results.get("questions", []) if results else []


def find_question(questions: list[QuestionResult], name: str) -> QuestionResult:
    """The question with this id, or with the only id that starts so."""
    matches = [question for question in questions if name and question["id"].startswith(name)]
    if len(matches) != 1:
        ids = [question["id"] for question in questions]
        raise UsageError(
            f"{name!r} is not the id of one open question. {suggest(name, ids) if ids else 'None is open.'}"
        )
    return matches[0]


def find_answer(question: QuestionResult, choice: str) -> AnswerChoice:
    """The answer with this number, counted from 1, or with this label or `choice`."""
    for number, answer in enumerate(question["answers"], start=1):
        if choice.casefold() in (str(number), answer["label"].casefold()) or f'\nchoice = "{choice}"\n' in (
            answer["plan"] or ""
        ):
            return answer
    raise UsageError(f"{question['id']} has no answer {choice!r}. Give a number from 1 to {len(question['answers'])}.")


def append_answer(workspace: Workspace, qualification: str, answer: AnswerChoice, reason: str | None) -> None:
    """Appends to the plan in its own encoding and line ends, and only if the plan can then still be used."""
    if not answer["plan"]:
        raise UsageError(f"Nothing can be added to the plan for this answer. {answer['label']}, and run again.")
    text = with_reason(answer["plan"], reason.strip()) if reason and reason.strip() else answer["plan"]
    path = workspace.plan(qualification)
    with file_lock(workspace.scratch / "plans.lock", "another fabqual command to add its answer"):
        before = path.read_bytes()
        added = _encoded_as(before, text)
        trial = path.with_name(f".{path.name}.tmp")  # beside the plan, so that it finds the same standards
        try:
            trial.write_bytes(before + added)
            load_plan(trial)
        except PlanError as error:
            why = str(error).replace(f"{trial}: ", "")
            raise FabqualError(
                f"{path} was not changed. It could not be used ({why}) with this at its end:{text}"
            ) from None
        finally:
            trial.unlink(missing_ok=True)
        with path.open("ab") as file:
            file.write(added)


def _encoded_as(plan: bytes, text: str) -> bytes:
    encoding = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}.get(plan[:2], "utf-8")
    try:
        content = plan.decode(encoding)
    except UnicodeDecodeError:
        content = plan.decode("cp1252", errors="replace")
        text = "".join(char if char.isascii() else f"\\U{ord(char):08x}" for char in text)
    return (text.replace("\n", "\r\n") if "\r\n" in content else text).encode(encoding)
