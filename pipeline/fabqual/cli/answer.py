"""`fabqual answer`."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from fabqual.commands.answer import append_answer, find_answer, find_question, open_questions
from fabqual.domain.results.qualification import QuestionResult
from fabqual.errors import UsageError
from fabqual.runner.watch import request_run
from fabqual.workspace.paths import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("id", metavar="ID", help="the qualification")
    parser.add_argument("question", nargs="?", metavar="QUESTION", help="its id; without one, all are gone through")
    parser.add_argument("choice", nargs="?", metavar="CHOICE", help="the number of the answer")
    parser.add_argument("--reason", help="why; the report prints it")


def run(args: Namespace) -> int:
    workspace = Workspace(args.workspace)
    if args.question and not args.choice:
        print(*question_lines(find_question(open_questions(workspace, args.id), args.question)), sep="\n")
        raise UsageError("Give the number of the answer after the question's id.")
    if args.question:
        answer = find_answer(find_question(open_questions(workspace, args.id), args.question), args.choice)
        append_answer(workspace, args.id, answer, args.reason)
        print(f"Added to {workspace.plan(args.id)}: {answer['label']}.")
    elif not _go_through(workspace, args.id):
        return 0
    request_run(workspace)
    print("Run `fabqual run` to update the report.")
    return 0


def question_lines(question: QuestionResult) -> Iterator[str]:
    """A question and its numbered answers."""
    about = ", ".join(filter(None, [question["test"], question["file"]]))
    yield f"question {question['id']} ({about}): {question['text']}"
    for number, answer in enumerate(question["answers"], start=1):
        yield f"  {number}. {answer['label']}" + ("" if answer["plan"] else " (by hand)")


def _go_through(workspace: Workspace, qualification: str) -> bool:
    """Asks until none is left, since an answer may settle or raise others. Gives whether any was answered."""
    seen: set[str] = set()
    answered = False
    questions = open_questions(workspace, qualification)
    if not questions:
        print("No question is open.")
    while question := next((question for question in questions if question["id"] not in seen), None):
        seen.add(question["id"])
        print(*question_lines(question), sep="\n")
        if not any(answer["plan"] for answer in question["answers"]):
            continue
        while choice := _ask("Answer (Enter to skip): "):
            try:
                answer = find_answer(question, choice)
                append_answer(workspace, qualification, answer, answer["plan"] and _ask("Reason (optional): "))
            except UsageError as error:
                print(error, file=sys.stderr)
            else:
                answered, questions = True, open_questions(workspace, qualification)
                break
    return answered


def _ask(prompt: str) -> str:
    try:
        return input(prompt).strip()
    except EOFError:
        print()
        return ""
