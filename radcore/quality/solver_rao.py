"""Solve the equation of motion from the data as read, and compare with the RAOs that the solver wrote.

Agreement confirms the units, phases, mass and stiffness at once. Where there is none, the residual
r = X - (-w^2 (M + A) + iw (B + B_ext) + C) x of the solver's motions x shows what the files leave out.
"""

from dataclasses import dataclass, replace

import numpy as np

from radcore.core.hydro import Array, Hydro, is_rotation
from radcore.quality.damping_scale import diagonal, names, span
from radcore.quality.finding import Finding

# Empirical: real files that state all they used agree within 2% but for a sharp resonance or two, with as
# few as three digits printed.
AGREEMENT = 0.05
# The error is the one exceeded at this share of the frequencies, so that a lone one does not decide.
_OUTLIERS = 0.03
# Motions below this share of the typical large one are judged against that share, as they print coarsely.
# Missing terms below this share of the largest are not named.
_SMALL = 0.05
# A cause is named if it leaves no more than this share of the error.
_EXPLAINED = 1 / 3
_SAME_WAVE = 1e-3
# What may be missing on the diagonal: its power of iw, and its units for a translation and a rotation.
_TERMS = {
    "damping": (1, "N s/m", "N m s/rad"),
    "stiffness": (0, "N/m", "N m/rad"),
    "mass": (2, "kg", "kg m^2"),
}
_MISSING = (["damping"], ["stiffness"], ["mass"], ["damping", "stiffness"])


@dataclass(frozen=True)
class _Equation:
    """At the waves that both tables have, with every DOF scaled by `root` to unit inertia."""

    omega: Array
    root: Array
    radiation: Array  # its share of the next
    dynamic_stiffness: Array  # [omega, force, motion]
    force: Array  # [omega, heading, dof]
    motion: Array  # the solver's, NaN for DOFs that it does not list

    def misfit(self) -> Array:
        """[omega, dof]: the difference over all headings, as a share of the whole motion."""
        # A DOF with no inertia and no force, as yaw of a round body may be, must not make it singular.
        regular = self.dynamic_stiffness + 1e-12 * self.omega[:, None, None] ** 2 * np.eye(self.root.size)
        ours = np.linalg.solve(regular, self.force.swapaxes(1, 2)).swapaxes(1, 2)
        size = np.linalg.norm(np.nan_to_num(self.motion), axis=(1, 2))
        size = np.maximum(size, _SMALL * np.quantile(size, 0.9))
        return np.linalg.norm(np.nan_to_num(ours - self.motion), axis=1) / size[:, None]

    def error(self) -> float:
        return float(np.quantile(np.linalg.norm(self.misfit(), axis=1), 1 - _OUTLIERS, method="lower"))

    def differing(self) -> Array:
        """A mask of the DOFs that carry the error."""
        by_dof = np.quantile(self.misfit(), 1 - _OUTLIERS, axis=0, method="lower")
        return by_dof >= min(AGREEMENT, by_dof.max() / 2)

    def plus(self, term: Array) -> "_Equation":
        return replace(self, dynamic_stiffness=self.dynamic_stiffness + term)


def compare_with_solver(hydro: Hydro) -> Finding | None:
    """None if the data lack RAOs, mass, stiffness or excitation, or some DOFs were held."""
    equation = _equation(hydro)
    if equation is None:
        return None
    error = equation.error()
    if error <= AGREEMENT:
        message = f"the solver's own RAOs are reproduced within {max(error, 1e-3):.1%}"
        advice = "That confirms the units, phases, mass and stiffness."
        return Finding("solver_rao", "note", hydro.dofs, None, error, message, advice)
    wrong = equation.omega[np.linalg.norm(equation.misfit(), axis=1) > AGREEMENT]
    dofs = names(hydro, equation.differing())
    cause, advice = _likely_cause(hydro, equation)
    message = f"the solver's own RAOs differ by {error:.0%} from those of these data; {cause}"
    return Finding("solver_rao", "warning", dofs, span(wrong), error, message, advice)


def _equation(hydro: Hydro) -> _Equation | None:
    rao, mass, stiffness = hydro.solver_rao, hydro.mass, hydro.stiffness
    if rao is None or rao.held or mass is None or stiffness is None:
        return None
    if hydro.excitation is None or hydro.headings is None:
        return None
    rows, their_rows = _matches(np.abs(hydro.omega[:, None] / rao.wave_omega - 1))
    ours, theirs = np.exp(1j * hydro.headings), np.exp(1j * rao.headings)
    columns, their_columns = _matches(np.abs(ours[:, None] - theirs))
    motion = rao.values[their_rows][:, their_columns]
    if not np.nan_to_num(motion).any():
        return None
    inertia = np.abs(mass.diagonal()) + np.median(np.abs(diagonal(hydro.added_mass)), axis=0)
    root = np.sqrt(np.maximum(inertia, 1e-12 * inertia.max()))
    s = 1j * hydro.omega[rows, None, None]
    damping = 0 if hydro.linear_damping is None else hydro.linear_damping
    radiation = s * hydro.impedance[rows]
    dynamic = s**2 * mass + radiation + s * damping + stiffness
    force, square = hydro.excitation[rows][:, columns], np.outer(root, root)
    matrices = radiation / square, dynamic / square
    return _Equation(hydro.omega[rows], root, *matrices, force / root, motion * root)


def _matches(distance: Array) -> tuple[Array, Array]:
    """The rows that have a column at no distance, and those columns."""
    rows = np.flatnonzero(distance.min(axis=1) < _SAME_WAVE)
    return rows, distance[rows].argmin(axis=1)


def _likely_cause(hydro: Hydro, equation: _Equation) -> tuple[str, str]:
    """The simplest change to the equation that gives agreement, and what to do about it."""
    enough = min(AGREEMENT, _EXPLAINED * equation.error())
    if equation.plus(equation.radiation.mT - equation.radiation).error() <= enough:
        cause = "they follow from the transposed added mass and damping, which is how Nemoh solves for them"
        return cause, "The two agree once the matrices are symmetric, as a finer mesh makes them."
    for terms in [] if np.isnan(equation.motion).any() else _MISSING:
        changed, listed = _with_constants(hydro, equation, terms)
        if changed.error() <= enough:
            keys = " and ".join(f"extra_{name}" for name in terms)
            advice = f"If it belongs to your system, give it as {keys} in a [vessel] table."
            return f"they include {listed} that the files do not state", advice
    advice = "The solver may have added drag, masses or constraints. The radiation force is not affected."
    return "no constant mass, damping or stiffness explains it", advice


def _with_constants(hydro: Hydro, equation: _Equation, terms: list[str]) -> tuple[_Equation, str]:
    """With those diagonal `terms` that best explain the residual; and their values, as text."""
    powers = (1j * equation.omega[:, None, None]) ** np.array([_TERMS[name][0] for name in terms])
    residual = equation.force - equation.motion @ equation.dynamic_stiffness.mT
    # Each frequency counts alike.
    size = np.maximum(np.linalg.norm([equation.force, residual], axis=(2, 3)).sum(axis=0), 1e-300)[:, None]
    factors, named = np.zeros((len(terms), len(hydro.dofs))), equation.differing()
    for k in range(len(hydro.dofs)):
        left = (powers * (equation.motion[..., k] / size)[..., None]).reshape(-1, len(terms))
        right = (residual[..., k] / size).ravel()
        factors[:, k] = np.linalg.lstsq(np.r_[left.real, left.imag], np.r_[right.real, right.imag])[0]
    listed = (_listed(hydro, name, factors[k] * named, equation.root) for k, name in enumerate(terms))
    return equation.plus((powers @ factors) * np.eye(len(named))), " and ".join(listed)


def _listed(hydro: Hydro, name: str, per_inertia: Array, root: Array, most: int = 3) -> str:
    """The values that matter, by their size for the DOF's inertia."""
    _, *units = _TERMS[name]
    values = per_inertia * root**2
    shown = [
        f"{values[k]:.3g} {units[is_rotation(hydro.dofs[k])]} in {hydro.dofs[k]}"
        for k in np.flatnonzero(np.abs(per_inertia) >= _SMALL * np.abs(per_inertia).max())
    ]
    return f"{name} ({', '.join(shown[:most])}{', ...' if len(shown) > most else ''})"
