"""One ranked case, as the report and the exports see it, wherever it is stored."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from radcore.assess.ranking import Row
from radcore.hydro import Array
from radcore.model import RadiationModel
from radcore.prepare.problem import Problem


@dataclass(frozen=True, eq=False)
class Results:
    """A ranking with what it was made from.

    Attributes
    ----------
    ranking
        Rows, best first.
    model
        Loads a candidate's model by its id.
    curves
        Loads a candidate's arrays by its id: `pair_errors` [force, motion] and, where they were computed,
        `rao_settled` and `rao_transient` [omega, dof] at the frequencies of `problem.reference`.
    export_command
        The shell command that exports the recommended model.
    provenance
        JSON-friendly: input, its hash, versions and the resolved study.
    """

    name: str
    problem: Problem
    ranking: list[Row]
    tolerance: float
    model: Callable[[str], RadiationModel]
    curves: Callable[[str], Mapping[str, Array]]
    export_command: str = ""
    provenance: Mapping[str, Any] = field(default_factory=dict)

    @property
    def measure(self) -> str:
        """The column that the ranking goes by."""
        return "impedance_error" if self.problem.reference.why_no_rao else "rao_error"

    @property
    def recommended(self) -> Row | None:
        return next((row for row in self.ranking if row["recommended"]), None)
