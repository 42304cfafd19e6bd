"""A plan and its evidence to the results: the one source of every number in a report."""

import json
from typing import cast

from fabqual.domain.evidence import Evidence, TestEvidence
from fabqual.domain.number_formats import counted, listed
from fabqual.domain.questions import Question
from fabqual.domain.results.plan import PlanFacts, VehicleFacts
from fabqual.domain.results.qualification import AnswerResult, QuestionResult, Results, SkippedTest, TestResult
from fabqual.plan.model import Plan
from fabqual.qualify.derating import derating_result
from fabqual.qualify.findings import Verdict, worst
from fabqual.qualify.judge import has_results, holds_up, judge_test
from fabqual.qualify.pooled_rates import pooled_rate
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
    rates = {name: pooled_rate(name, block, subjects, tests) for name, block in plan.rates.items()}
    judged = {name: (test["verdict"], test["reasons"]) for name, test in binding.items()}
    judged |= {
        name: (rate["verdict"], rate["check"]["reasons"]) for name, rate in rates.items() if rate["check"]["required"]
    }
    verdict = worst([*(own for own, _ in judged.values()), *(Verdict.INCOMPLETE for _ in rejected)])
    waived = [waiver for test in tests.values() for waiver in test["waived"]]
    waived += (waiver for rate in rates.values() for waiver in rate["waived"])
    reasons = [
        f"{name}: {reason}"
        for level in (Verdict.FAIL, Verdict.INCOMPLETE)
        for name, (own, texts) in judged.items()
        if own == level
        for reason in texts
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
        **_plan_facts(plan),
        "title": plan.title or qualification,
        "use": plan.use,
        "tests": tests,
        "not_run": [_skipped_test(plan, name, reason) for name, reason in skipped.items()],
        "files": list(evidence.files),
        "questions": questions,
        "answers": [_given_answer(question, question.answered) for question in asked if question.answered],
    }
    if rates:
        results["rates"] = rates
    if plan.kind == "monitor":
        _without_empty_passes(results)
    if plan.derating:
        results["derating"] = [derating_result(part, plan.constants.for_laws()) for part in plan.derating]
    # As they would be read back, so that fresh and stored results never differ; and no NaN gets through.
    return json.loads(json.dumps(results, allow_nan=False))


def _plan_facts(plan: Plan) -> PlanFacts:
    """Without the keys that most plans leave unset, so that theirs read as they did before those keys were known."""
    facts = plan.model_dump(mode="json", include=set(PlanFacts.__annotations__))
    unset = {key for key in ("kind", "devices") if facts[key] == Plan.model_fields[key].default}
    optional = VehicleFacts.__optional_keys__ - plan.vehicle.model_fields_set
    facts["vehicle"] = {key: value for key, value in facts["vehicle"].items() if key not in optional}
    facts["standards"] = [standard.model_dump(exclude_none=True) for standard in plan.standards]
    return cast(PlanFacts, {key: value for key, value in facts.items() if key not in unset})


def _skipped_test(plan: Plan, name: str, reason: str) -> SkippedTest:
    test = plan.tests[name]
    place = test.model_dump(include={"group", "number"}, exclude_none=True)
    return cast(SkippedTest, {"test": name, "title": test.title, "reason": reason} | place)


def _without_empty_passes(results: Results) -> None:
    """A monitor passes nothing where it has no target."""
    for test in results["tests"].values():
        if test["verdict"] == Verdict.PASS and not any(check["required"] for check in test["checks"].values()):
            test["verdict"] = None
    has_pooled_target = any(rate["check"]["required"] for rate in results.get("rates", {}).values())
    if results["verdict"] == Verdict.PASS:
        is_judged = has_pooled_target or any(test["verdict"] for test in results["tests"].values())
        results["verdict"] = Verdict.PASS if is_judged else None
        results["reasons"] = ["Every target is met." if is_judged else "A monitor with no target has no verdict."]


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
            why = test.not_required or "For information only."
            skipped[name] = f"Does not apply: {test.not_applicable}" if test.not_applicable else why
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
