"""What a study says about its data, and whether a finished run counts as a success."""

import logging
from collections.abc import Iterator

from radcore.assess.trust_summary import cautions, trust_lines
from radcore.core.errors import FitError
from radcore.flows.config.cases import PlannedCase
from radcore.flows.config.loaded_study import LoadedStudy
from radcore.flows.console.tables import some_of
from radcore.quality.audit import Finding
from radcore.quality.folding import folded
from radcore.tasks.outcome import outcome_of, summary
from radcore.tasks.runs import Run

# Of remarks on the data of several cases.
_MOST_LINES = 20
_ACCEPT = "The earlier run is kept. If the change is meant, run once with --accept."
_REMEDIES = {
    "loss": "The rest is stored, and another run reuses it.",
    "limit": "The ranking is stored; widen the grid or relax the limits.",
    "shrinkage": _ACCEPT,
    "regression": _ACCEPT,
}


class Unacceptable(FitError):
    """The run is stored, but part of it is missing, or it has no model to recommend within its limits."""


class ToleranceMissed(FitError):
    """The run is stored and complete, but a recommended model misses the tolerance that the study names."""


def data_remarks(study: LoadedStudy) -> Iterator[tuple[int, str]]:
    """Log levels and lines: cases that could not be read, what the audit found and what was repaired."""
    cases_by_line: dict[tuple[int, str], list[str]] = {}
    for name, reason in study.failed_cases.items():
        cases_by_line.setdefault(
            (logging.WARNING, f"this case fails, and the others go on: {reason}"), []
        ).append(name)
    for case in study.cases:
        for line in _remarks_on(case):
            cases_by_line.setdefault(line, []).append(case.name)
    lines = list(cases_by_line.items())
    if len(study.cases) > 1 and len(lines) > _MOST_LINES:
        lines = sorted(lines, key=lambda line: -line[0][0])[:_MOST_LINES]
    for (level, text), names in lines:
        yield level, f"{some_of(names)}: {text}"
    if more := len(cases_by_line) - len(lines):
        yield logging.INFO, f"{more} more remarks on the data are in the cases' reports and the run's record."


def check_outcome(run: Run) -> None:
    """Raise `Unacceptable` or `ToleranceMissed` unless the finished run passed."""
    outcome = outcome_of(run)
    if outcome["status"] == "missed":
        misses = [remark for remark in outcome["remarks"] if remark["kind"] == "miss"]
        raise ToleranceMissed(f"{summary(misses)}. The ranking is stored; widen the grid or the tolerance.")
    if faults := [remark for remark in outcome["remarks"] if remark["fails"]]:
        remedies = dict.fromkeys(_REMEDIES[remark["kind"]] for remark in faults)
        raise Unacceptable(" ".join([f"{summary(faults)}.", *remedies]))


def _remarks_on(case: PlannedCase) -> Iterator[tuple[int, str]]:
    findings = (Finding(**found) for found in case.facts["findings"] if found["severity"] == "warning")
    for finding in folded(findings):
        yield logging.WARNING, finding.message
    for change in folded(case.problem.changes):
        yield logging.INFO, f"repair ({change.kind}): {change.message}"
    if case.problem.changes:
        for line in trust_lines(case.problem):
            yield logging.INFO, f"trusted: {line}"
    for caution in cautions(case.problem):
        yield logging.WARNING, caution.message
