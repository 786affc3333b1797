"""The papers' measures of fit, for each pair of DOFs. They explain a ranking and never order it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import linalg

from radcore.core.hydro import Array
from radcore.core.model import RadiationModel
from radcore.core.vessel import DENSE_STATES
from radcore.identify.hsvd import Hankel
from radcore.lti.gramians import lyapunov
from radcore.lti.system import System
from radcore.physics.kernels import Kernels
from radcore.prepare.problem import Problem, pair_matrices

PAIR_MEASURES = (
    "r2_kernel",
    "r2_magnitude",
    "r2_phase",
    "max_error",
    "mse_added_mass",
    "mse_damping",
    "mse_kernel",
    "feedthrough",
    "static_gain",
    "asymmetry",
)
_KERNEL_STEPS = 400


@dataclass(frozen=True, eq=False)
class Measures:
    """One model against the data in the band.

    Attributes
    ----------
    pairs
        Each of `PAIR_MEASURES` as [force, motion], in SI units. R^2 is 1 - e'e / y'y (Unneland, 2007), and
        NaN for a pair too weak to be modelled. `max_error` is the largest miss of K(iw), `feedthrough` is D,
        `static_gain` is K(0) and `asymmetry` the largest |K_ij - K_ji|.
    summary
        The worst pair's value: R^2 over the diagonal, and the others in units of each DOF's peak |K|.
    hankel_values
        Of the whole model in those units; empty if it is unstable or too large for a dense matrix.
    """

    pairs: dict[str, Array]
    summary: dict[str, float | None]
    hankel_values: Array


def measures(problem: Problem, model: RadiationModel) -> Measures:
    model = problem.for_machine(model)
    reference, kernels = problem.reference, _kernels(problem)
    omega, data, kernel = reference.omega[:, None, None], reference.memory, pair_matrices(problem, kernels.k)
    modelled = pair_matrices(problem, np.ones((len(problem.pairs), 1)))[0] > 0

    def r2(error: Array, values: Array) -> Array:
        size = np.sum(values**2, axis=0)
        return 1 - np.sum(error**2, axis=0) / np.where(modelled & (size > 0), size, np.nan)

    with np.errstate(all="ignore"):
        fitted = model.impedance(reference.omega) - 1j * omega * reference.added_mass_inf
        miss, kernel_miss = fitted - data, impulse_response(model, kernels.step, len(kernel)) - kernel
        pairs = {
            "r2_kernel": r2(kernel_miss, kernel),
            "r2_magnitude": r2(np.abs(fitted) - np.abs(data), np.abs(data)),
            "r2_phase": r2(np.angle(fitted * data.conj()), np.angle(data)),
            "max_error": np.abs(miss).max(axis=0),
            "mse_added_mass": np.mean((miss.imag / omega) ** 2, axis=0),
            "mse_damping": np.mean(miss.real**2, axis=0),
            "mse_kernel": np.mean(kernel_miss**2, axis=0),
            "feedthrough": np.array(model.D),
            "static_gain": model.transfer(0)[0].real,
            "asymmetry": np.abs(fitted - fitted.transpose(0, 2, 1)).max(axis=0),
        }
    worst = {name: np.diag(pairs[name])[np.diag(modelled)].min(initial=1.0) for name in PAIR_MEASURES[:3]}
    for name in ("max_error", "feedthrough", "static_gain", "asymmetry"):
        worst[name] = np.abs(pairs[name] * reference.scale).max()
    summary = {name: float(value) if np.isfinite(value) else None for name, value in worst.items()}
    return Measures(pairs, summary, hankel_values(model, reference.weights))


def hankel_values(model: RadiationModel, weights: Array) -> Array:
    if not 0 < model.states <= DENSE_STATES or model.poles.real.max() >= 0:
        return np.zeros(0)
    controllability_factor, observability_factor = lyapunov(System.scaled(model, weights))
    return linalg.svdvals(observability_factor.T @ controllability_factor)


def kernel_hankel_values(problem: Problem, count: int = 20) -> Array:
    """The leading Hankel singular values of the data's kernels, [pair, value] for `problem.pairs`, in SI."""
    kernels = problem.kernels(problem.n_t)
    values = (np.abs(Hankel.of(kernel, kernels.step, count).values) for kernel in kernels.k)
    return np.array([np.pad(own, (0, count - len(own))) for own in values])


def impulse_response(model: RadiationModel, step: float, count: int) -> Array:
    """C exp(A t) B at t = 0, step, ..., as [time, force, motion]."""
    modes, d = model._modes, len(model.dofs)
    result = np.zeros((count, d, d))
    # A conjugate adds nothing new.
    own, shared = modes.entry_poles.imag >= 0, modes.shared_poles.imag >= 0
    poles = np.r_[modes.entry_poles[own], modes.shared_poles[shared]]
    terms, decay, split = (1.0 + (poles.imag > 0)).astype(complex), np.exp(step * poles), int(own.sum())
    residues = modes.entry_residues[:, np.flatnonzero(own)]
    left, right = modes.left[:, shared], modes.right[shared]
    for sample in result:
        if split:
            sample += (residues @ terms[:split]).real.reshape(d, d)
        sample += ((left * terms[split:]) @ right).real
        terms *= decay
        # Subnormal numbers are slow.
        terms[np.abs(terms.real) + np.abs(terms.imag) < 1e-100] = 0
    for a, b, c in modes.defective:
        flow = linalg.expm(step * a)
        for sample in result:
            sample += c @ b
            b = flow @ b
    return result


@lru_cache(maxsize=1)
def _kernels(problem: Problem) -> Kernels:
    return problem.kernels(min(problem.n_t, _KERNEL_STEPS))
