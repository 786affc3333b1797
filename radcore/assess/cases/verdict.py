"""Are the mesh and the frequencies fine enough, and which solve is the cheapest that will do?"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from radcore.assess.cases.case import Case
from radcore.assess.cases.differences import Distance, distance, other_design, same_grid, same_mesh
from radcore.assess.cases.limit import Limit, limit_of
from radcore.core.errors import InputError
from radcore.core.wording import percent

# A case is looked for among this many meshes before it. That keeps a study of 1,000 variants linear in time.
_MESHES_RECALLED = 8
# A band may end this many of its own steps short of the reference's, as every tenth frequency does.
_STEPS_SHORT = 1.01


@dataclass(frozen=True)
class CaseRow:
    """One case beside the reference. Errors are fractions, and each None has its cause in `reason`.

    Attributes
    ----------
    differs_in
        "nothing", "grid", "mesh", "mesh and grid" or "design".
    impedance_change, rao_change
        Its distance from the reference.
    mesh_change, grid_change
        The parts of `impedance_change` that show at its own frequencies, and that lie between them.
    error
        The larger of its two errors against the limit, or against the reference where there is no limit.
    converged
        Whether `error` is within the tolerance. None for another design, and where nothing can tell.
    """

    case: str
    differs_in: str
    panels: int | None
    frequencies: int
    impedance_change: float | None
    rao_change: float | None
    mesh_change: float | None = None
    grid_change: float | None = None
    error: float | None = None
    converged: bool | None = None
    reason: str | None = None


@dataclass(frozen=True)
class Quantity:
    """How the "coefficients", the "motions" or the "power" change over the three finest meshes.

    Attributes
    ----------
    behaviour, observed_order
        As in `Trend`.
    finest_error
        How far the finest mesh lies from the limit, if the coefficients converge.
    limit
        For the power, in W. The limits of the curves are in `Comparison.limit`.
    """

    quantity: str
    behaviour: str
    observed_order: float | None
    finest_error: float | None
    limit: float | None = None


@dataclass(frozen=True, eq=False)
class Comparison:
    """The verdict on a study's cases.

    Attributes
    ----------
    reference, rows
        The name of the case that the others are set beside, and a row for each case in the study's order.
    meshes
        The densest case of each mesh of the reference's design, coarse to fine.
    quantities, limit
        Empty and None with fewer than three meshes.
    converged
        The cheapest case within the tolerance, or None.
    verdict
        All this in a few sentences.
    """

    reference: str
    tolerance: float
    rows: tuple[CaseRow, ...]
    meshes: tuple[str, ...]
    quantities: tuple[Quantity, ...]
    limit: Case | None
    converged: str | None
    verdict: tuple[str, ...]

    def as_dict(self) -> dict[str, Any]:
        """For JSON, without the limit's curves."""
        plain = {name: getattr(self, name) for name in ("reference", "tolerance", "converged")}
        return plain | {
            "cases": [asdict(row) for row in self.rows],
            "meshes": list(self.meshes),
            "convergence": [asdict(quantity) for quantity in self.quantities],
            "verdict": list(self.verdict),
        }


def compare(cases: Sequence[Case], tolerance: float, reference: str | None = None) -> Comparison:
    """Set cases beside a reference: by default the finest solve of the last case's design.

    Meshes go from coarse to fine by their panels, or where those are unknown in the order of `cases`.
    """
    named = _named(cases, reference)
    designs = {case: other_design(case, named or cases[-1]) for case in cases}
    meshes = _meshes([case for case in cases if not designs[case]], named)
    densest = [max(reversed(mesh), key=lambda case: case.omega.size) for mesh in meshes]
    standard = named or densest[-1]
    limit = limit_of(densest[-3:]) if len(meshes) >= 3 else None
    rank = {case: k for k, mesh in enumerate(meshes) for case in mesh}
    rows = {}
    for case in cases:
        if designs[case]:
            rows[case] = _design_row(case, standard, str(designs[case]))
        else:
            rows[case] = _solve_row(case, standard, rank[case] != rank[standard], limit, tolerance)
    good = [case for case in rank if rows[case].converged]
    if limit is None and good == [standard]:
        # It takes another solve to show that the reference is right.
        good = []
    known = all(case.panels for case in rank)
    # A solve's work grows as the square of its panels, or faster.
    best = min(
        good,
        key=lambda c: ((c.panels or 0) ** 2 * c.omega.size if known else rank[c], c.omega.size),
        default=None,
    )
    quantities = _quantities(limit) if limit else []
    verdict = [
        *_on_the_cheapest(
            rows[best] if best else None, [rows[case] for case in rank], standard, limit, tolerance
        ),
        *_on_the_meshes(densest, limit, quantities),
    ]
    return Comparison(
        reference=standard.name,
        tolerance=tolerance,
        rows=tuple(rows.values()),
        meshes=tuple(case.name for case in densest),
        quantities=tuple(quantities),
        limit=limit.case if limit else None,
        converged=best.name if best else None,
        verdict=tuple(verdict),
    )


def _named(cases: Sequence[Case], name: str | None) -> Case | None:
    found = next((case for case in cases if case.name == name), None)
    if name is not None and found is None:
        known = ", ".join(case.name for case in cases[:12]) + (", ..." if len(cases) > 12 else "")
        raise InputError(f"there is no case {name!r}", f"Choose from {known}.", place="reference")
    return found


def _meshes(cases: Sequence[Case], named: Case | None) -> list[list[Case]]:
    """The cases of each mesh, coarse to fine. Without panel counts, a named reference is the finest."""
    meshes: list[list[Case]] = []
    for case in cases:
        mesh = next((mesh for mesh in meshes[-_MESHES_RECALLED:] if same_mesh(case, mesh[0])), None)
        if mesh is None:
            meshes.append(mesh := [])
        mesh.append(case)
    if all(mesh[0].panels for mesh in meshes):
        return sorted(meshes, key=lambda mesh: mesh[0].panels or 0)
    return meshes[::-1] if named in meshes[0] else sorted(meshes, key=lambda mesh: named in mesh)


def _design_row(case: Case, standard: Case, what: str) -> CaseRow:
    apart = distance(case, standard)
    reason = f"it is another design than {standard.name}, as it differs in its {what}"
    return CaseRow(
        case.name, "design", case.panels, case.omega.size, apart.impedance, apart.rao, reason=reason
    )


def _solve_row(
    case: Case, standard: Case, other_mesh: bool, limit: Limit | None, tolerance: float
) -> CaseRow:
    causes = ["mesh"] * other_mesh + ["grid"] * (not same_grid(case, standard))
    apart = distance(case, standard)
    error = distance(case, limit.case).worst + limit.doubt if limit else apart.worst
    short = _falls_short(case, standard)
    return CaseRow(
        case=case.name,
        differs_in=" and ".join(causes) or "nothing",
        panels=case.panels,
        frequencies=case.omega.size,
        impedance_change=apart.impedance,
        rao_change=apart.rao,
        mesh_change=apart.mesh,
        grid_change=apart.grid,
        error=error if np.isfinite(error) else None,
        converged=bool(error <= tolerance and not short) if np.isfinite(error) else None,
        reason=short or apart.reason,
    )


def _falls_short(case: Case, standard: Case) -> str | None:
    own, theirs, steps = case.omega, standard.omega, _STEPS_SHORT * np.diff(case.omega)
    if own[0] - steps[0] <= theirs[0] and own[-1] + steps[-1] >= theirs[-1]:
        return None
    return f"it covers only {own[0]:.3g} to {own[-1]:.3g} rad/s of {theirs[0]:.3g} to {theirs[-1]:.3g}"


def _quantities(limit: Limit) -> list[Quantity]:
    left = Distance() if limit.doubt else distance(limit.meshes[2], limit.case)
    errors = {"coefficients": left.impedance, "motions": left.rao}
    return [Quantity(name, own.behaviour, own.order, errors[name]) for name, own in limit.trends.items()]


def _on_the_cheapest(
    best: CaseRow | None, solves: Sequence[CaseRow], standard: Case, limit: Limit | None, tolerance: float
) -> list[str]:
    if len(solves) < 2:
        return [
            f"No other case is a solve of the same design as {standard.name}, so convergence is not tested."
        ]
    extrapolates = limit is not None and not limit.doubt
    target = f"{percent(tolerance)} of {'the limit' if extrapolates else standard.name}"
    if best:
        return [
            f"Converged: {best.case} is the cheapest case within {target} (it is {percent(best.error)} off)."
        ]
    if limit and limit.doubt:
        return [f"Not converged: the finest meshes still lie {percent(limit.doubt)} apart."]
    others = [row for row in solves if row.error is not None and (limit or row.case != standard.name)]
    nearest = min(others, key=lambda row: row.error or 0.0, default=None)
    text = f"Not converged: no {'' if limit else 'other '}case is within {target}"
    if nearest is None:
        return [f"{text}."]
    if (nearest.error or 0.0) <= tolerance:
        return [f"{text} over its whole band."]
    coarse_grid = nearest.differs_in == "grid" or (nearest.grid_change or 0) > (nearest.mesh_change or 0)
    cure = "Solve at more frequencies." if coarse_grid and not limit else "Add a finer mesh."
    return [f"{text}. The nearest, {nearest.case}, is {percent(nearest.error)} off. {cure}"]


def _on_the_meshes(meshes: Sequence[Case], limit: Limit | None, quantities: Sequence[Quantity]) -> list[str]:
    if limit is None:
        return {
            1: ["There is only one mesh of this design, so nothing is known of the mesh's own error."],
            2: ["A third mesh would give the observed order and an extrapolated limit."],
        }.get(len(meshes), ["The three finest meshes have too few frequencies in common to give a limit."])
    names = ", ".join(mesh.name for mesh in limit.meshes)
    sentences = [f"From coarse to fine, the finest meshes are {names}."]
    if not all(mesh.panels for mesh in meshes):
        sentences = [
            f"{names} are taken as ever finer meshes, each with half the panel size (set with --panels)."
        ]
    for own in quantities:
        verb, converge = ("does", "converges") if own.quantity == "power" else ("do", "converge")
        text = {
            "converges": f"{converge} with order {own.observed_order or 0:.2g}",
            "oscillates": f"{verb} not converge steadily: the changes shrink, but turn round",
            "diverges": f"{verb} not converge: the changes do not shrink with the panels",
            "constant": f"{verb} not change",
        }[own.behaviour]
        if own.behaviour == "converges" and own.finest_error is not None:
            text += f", and {limit.meshes[2].name} is {percent(own.finest_error)} from the limit"
        sentences.append(f"The {own.quantity} {text}.")
    return sentences
