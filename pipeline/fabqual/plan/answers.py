"""`[[answers]]`: what the user says that doubtful data mean, and the TOML that says it."""

import hashlib
import json
import re
from collections.abc import Sequence

from fabqual.domain.questions import Answer, Doubt, Option, Question
from fabqual.plan.schema import Block, Words, toml_text


class PlanAnswer(Block):
    question: Words
    choice: Words
    reason: Words | None = None


def put(doubt: Doubt, test: str | None, file: str | None, given: Sequence[PlanAnswer]) -> tuple[Question, str | None]:
    """A doubt as a question, and the choice that the plan makes, if any. Of several answers, the last stands."""
    facts = json.dumps([test, doubt.topic, doubt.facts], sort_keys=True)
    name = f"{doubt.topic}-{hashlib.sha256(facts.encode()).hexdigest()[:8]}"
    answers = tuple(Answer(option.label, _as_plan(name, option)) for option in doubt.options)
    labels = {option.choice: option.label for option in doubt.options}
    for answer in reversed(given):
        if answer.question == name and answer.choice in labels:
            label = labels[answer.choice]
            return Question(name, test, file, doubt.text, (), doubt.failures, label, answer.reason), answer.choice
    return Question(name, test, file, f"{doubt.text} {doubt.cure}".strip(), answers, doubt.failures), None


def with_reason(plan: str, reason: str) -> str:
    """An answer's TOML, with a reason in each of its entries."""
    return re.sub(r"(?m)^(?:choice|answer) = .*\n", lambda line: f"{line[0]}reason = {toml_text(reason)}\n", plan)


def _as_plan(question: str, option: Option) -> str | None:
    if option.choice:
        comment = "".join(char if char.isprintable() else " " for char in option.label)
        return f"\n[[answers]]  # {comment}\nquestion = {toml_text(question)}\nchoice = {toml_text(option.choice)}\n"
    entries = (source | {"answer": option.label} for source in option.sources)
    tables = ("".join(f"{key} = {toml_text(value)}\n" for key, value in entry.items()) for entry in entries)
    return "".join(f"\n[[sources]]\n{table}" for table in tables) or None
