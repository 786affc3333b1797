"""Is the lowest eigenvalue of the damping (K + K^H) / 2 ever negative, and where most?"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from radcore.core.hydro import Array
from radcore.core.model import RadiationModel
from radcore.core.threads import product
from radcore.core.vessel import DENSE_STATES

# In units of each DOF's peak |K|.
SLACK = 1e-8
_CERTIFICATE_RESIDUAL = 1e-9
_SAMPLES_AT_ONCE = 100


@dataclass(frozen=True)
class Passivity:
    """The verdict.

    Attributes
    ----------
    test
        "certificate"; "hamiltonian", which misses no violation however narrow; "sampled", for models too
        large for that; or "poles", for an unstable model.
    violation, frequency
        Minus the lowest eigenvalue of the scaled damping, and where, in rad/s; 0 and None if passive.
    """

    passive: bool
    test: str
    violation: float | None = 0.0
    frequency: float | None = None


def passivity(model: RadiationModel, weights: Array) -> Passivity:
    """Test a model, its DOFs scaled by `weights`."""
    if model.poles.real.max(initial=-1.0) >= 0:
        return Passivity(False, "poles", None)
    if certificate_holds(model, weights):
        return Passivity(True, "certificate")

    def lowest(omega: Array) -> Array:
        return lowest_damping(model, weights, omega)

    frequency, level = _refine(lowest, _first_samples(model))
    exact = model.states <= DENSE_STATES
    # Level sets: any deeper dip lies between two crossings of the present level.
    for _ in range(20 if exact and model.states else 0):
        target = min(1.001 * level, -SLACK)
        edges = np.unique(np.r_[0, _crossings(model, weights, target)])
        found, depth = _refine(lowest, np.unique(np.r_[edges, (edges[1:] + edges[:-1]) / 2]))
        if depth >= target:
            break
        frequency, level = found, depth
    test = "hamiltonian" if exact else "sampled"
    return Passivity(True, test) if level >= -SLACK else Passivity(False, test, -level, frequency)


def lowest_damping(model: RadiationModel, weights: Array, omega: Array) -> Array:
    """The lowest eigenvalue of the scaled damping at each frequency."""
    result = []
    for part in np.array_split(omega, 1 + len(omega) // _SAMPLES_AT_ONCE):
        k = model.transfer(1j * part) * np.outer(weights, weights)
        result.append(np.linalg.eigvalsh(k + k.conj().transpose(0, 2, 1))[:, 0] / 2)
    return np.concatenate(result)


def certificate_holds(model: RadiationModel, weights: Array) -> bool:
    """Check the equations of the model's certificate, if it has one (theory, equation 6)."""
    proof, n = model.certificate, model.states
    if proof is None or proof.P.shape != (n, n) or proof.L.shape[1:] != (n,):
        return False
    a, b, c = model.sparse_abc[0], model.B * weights, model.C * weights[:, None]
    d = model.D * np.outer(weights, weights)
    flow, norm = a.T @ proof.P, np.linalg.norm
    return bool(
        norm(flow + flow.T + product(proof.L.T, proof.L)) <= _CERTIFICATE_RESIDUAL * norm(flow)
        and norm(proof.P @ b - c.T) <= _CERTIFICATE_RESIDUAL * norm(c)
        and norm(proof.P - proof.P.T) <= _CERTIFICATE_RESIDUAL * norm(proof.P)
        and not linalg.lapack.dpotrf(proof.P)[1]
        and np.linalg.eigvalsh(d + d.T)[0] >= -SLACK
    )


def _first_samples(model: RadiationModel) -> Array:
    """A wide grid, and the neighbourhood of the sharpest poles."""
    poles = model.poles[model.poles.imag >= 0]
    if poles.size == 0:
        return np.zeros(1)
    size = np.abs(poles)
    sharp = poles[np.argsort(-poles.real / size)[:100]]
    near = np.abs(sharp.imag + np.outer([-1, 0, 1], sharp.real)).ravel()
    wide = np.geomspace(size.min() / 100, size.max() * 1000, 80)
    return np.unique(np.r_[0, wide, np.linspace(0, np.quantile(size, 0.9), 120), near])


def _refine(lowest: Callable[[Array], Array], omega: Array) -> tuple[float, float]:
    """Sample ever closer around the deepest local minima; returns the best frequency and its value."""
    values = lowest(omega)
    for _ in range(5):
        padded = np.r_[np.inf, values, np.inf]
        dips = np.flatnonzero((values <= padded[:-2]) & (values <= padded[2:]))
        dips = dips[np.argsort(values[dips])[:5]]
        left, right = omega[np.maximum(dips - 1, 0)], omega[np.minimum(dips + 1, len(omega) - 1)]
        new = np.linspace(left, right, 8)[1:-1].ravel()
        omega, first = np.unique(np.r_[omega, new], return_index=True)
        values = np.r_[values, lowest(new)][first]
    return float(omega[values.argmin()]), float(values.min())


def _crossings(model: RadiationModel, weights: Array, level: float) -> Array:
    """Frequencies among which are all those where an eigenvalue of the damping equals `level`.

    They are the imaginary zeros of K(s) + K(-s)' - 2 level. Every zero's imaginary part is returned, so
    no threshold has to decide which lie on the axis.
    """
    a, b, c = model.A, model.B * weights, model.C * weights[:, None]
    sizes = np.linalg.norm(b), np.linalg.norm(c)
    if min(sizes) == 0:
        return np.zeros(0)
    b, c = b * np.sqrt(sizes[1] / sizes[0]), c * np.sqrt(sizes[0] / sizes[1])
    d = model.D * np.outer(weights, weights)
    direct = d + d.T - 2 * level * np.eye(len(d))
    both, into, out = linalg.block_diag(a, -a.T), np.vstack([b, -c.T]), np.hstack([c, b.T])
    if np.abs(np.linalg.eigvalsh(direct)).min() > 1e-6:
        zeros = np.linalg.eigvals(both - into @ np.linalg.solve(direct, out))
    else:
        # The pencil needs no inverse of a nearly singular D + D'.
        descriptor = np.diag(np.r_[np.ones(len(both)), np.zeros(len(d))])
        zeros = linalg.eigvals(np.block([[both, into], [out, direct]]), descriptor)
    return np.abs(zeros[np.isfinite(zeros)].imag)
