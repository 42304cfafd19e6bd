"""A plan and its evidence to the results: the one source of every number in a report."""

import json
from typing import cast

from fabqual.domain.evidence import Evidence, TestEvidence
from fabqual.domain.number_formats import counted, listed
from fabqual.domain.questions import Question
from fabqual.domain.results.plan import PlanFacts
from fabqual.domain.results.qualification import AnswerResult, QuestionResult, Results, TestResult
from fabqual.plan.model import Plan
from fabqual.qualify.derating import derating_result
from fabqual.qualify.findings import Verdict, worst
from fabqual.qualify.judge import has_results, holds_up, judge_test
from fabqual.qualify.subject import Subject

RESULTS_FORMAT = 1


def qualify(qualification: str, plan: Plan, evidence: Evidence) -> Results:
    """Judges every test of a plan on its evidence. The results are plain JSON data."""
    subjects = {name: Subject(plan, name, evidence.tests.get(name, TestEvidence())) for name in plan.tests}
    skipped = _not_run(plan, {name for name, subject in subjects.items() if has_results(subject)})
    tests = {name: judge_test(subject) for name, subject in subjects.items() if name not in skipped}
    asked = [*(question for test in evidence.tests.values() for question in test.questions), *evidence.questions]
    questions = [_open_question(question) for question in asked if not question.answered]
    binding = {
        name: test
        for name, test in tests.items()
        if holds_up(test, [question for question in questions if question["test"] == name])
    }
    rejected = [file for file in evidence.files if file["state"] == "rejected"]
    verdict = worst([*(test["verdict"] for test in binding.values()), *(Verdict.INCOMPLETE for _ in rejected)])
    waived = [waiver for test in tests.values() for waiver in test["waived"]]
    reasons = [
        f"{name}: {reason}"
        for level in (Verdict.FAIL, Verdict.INCOMPLETE)
        for name, test in binding.items()
        if test["verdict"] == level
        for reason in test["reasons"]
    ]
    reasons += (f"{file['path']} was rejected: {file['messages'][0]}" for file in rejected)
    if verdict == Verdict.PASS:
        under = f", with {counted(len(waived), 'waiver')}" if waived else ""
        reasons = [f"{len(binding)} of {counted(len(binding), 'required test')} passed{under}."]
    results: Results = {
        "format": RESULTS_FORMAT,
        "id": qualification,
        "verdict": verdict,
        "reasons": reasons,
        "progress": sum(map(_progress, binding.values())) / len(binding),
        "waived": waived,
        **cast(PlanFacts, plan.model_dump(mode="json", include=set(PlanFacts.__annotations__))),
        "title": plan.title or qualification,
        "use": plan.use,
        "tests": tests,
        "not_run": [
            {"test": name, "title": plan.tests[name].title, "reason": reason} for name, reason in skipped.items()
        ],
        "files": list(evidence.files),
        "questions": questions,
        "answers": [_given_answer(question, question.answered) for question in asked if question.answered],
    }
    if plan.derating:
        results["derating"] = [derating_result(part, plan.constants.for_laws()) for part in plan.derating]
    # As they would be read back, so that fresh and stored results never differ; and no NaN gets through.
    return json.loads(json.dumps(results, allow_nan=False))


def _open_question(question: Question) -> QuestionResult:
    return {
        "id": question.id,
        "test": question.test,
        "file": question.file,
        "text": question.text,
        "answers": [{"label": answer.label, "plan": answer.plan} for answer in question.answers],
    }


def _given_answer(question: Question, answer: str) -> AnswerResult:
    return {
        "id": question.id,
        "test": question.test,
        "file": question.file,
        "text": question.text,
        "answer": answer,
        "reason": question.reason,
    }


def _not_run(plan: Plan, started: set[str]) -> dict[str, str]:
    """The tests with no results that need none, and why. Any test that has results is judged."""
    skipped = {}
    for name, test in plan.tests.items():
        if name not in started and (test.not_applicable or test.informative):
            skipped[name] = f"Does not apply: {test.not_applicable}" if test.not_applicable else "For information only."
    for group in plan.one_of:
        members = [name for name in group if not (plan.tests[name].not_applicable or plan.tests[name].informative)]
        running = [name for name in members if name in started]
        chosen = running or [name for name in members if name not in skipped][:1]
        for name in members:
            if chosen and name not in chosen:
                skipped[name] = f"An alternative to {listed(chosen)}."
    return skipped


def _progress(test: TestResult) -> float:
    """A rough share of the testing done, for the overview."""
    if test["verdict"] != Verdict.INCOMPLETE:
        return 1.0
    if "accept" in test:
        return min(test["accept"]["progress"], 0.99)
    return 0.5 if test["units"] else 0.0
