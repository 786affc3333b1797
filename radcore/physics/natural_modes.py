"""Natural frequencies and damping ratios, where the added mass and the damping vary with frequency.

A mode solves S x = w^2 (M + A(w)) x at its own frequency w. Its damping ratio is x'(B(w) + B_ext)x over
2 w x'(M + A(w))x. Beyond the frequencies given, A keeps its last value and B fades.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.interpolate import PchipInterpolator

from radcore.core.hydro import Array
from radcore.core.vessel import Mechanics

# A mode is free if its frequency is below this share of the highest of the others and of the data's middle.
# What restores it then is the round-off of the hydrostatics.
_FREE = 1e-3
_BISECTIONS = 40


@dataclass(frozen=True, eq=False)
class NaturalModes:
    """The modes that have a restoring force, slowest first.

    Attributes
    ----------
    omega, damping_ratio
        In rad/s, and as a share of critical.
    shapes
        [dof, mode], each with x'(M + A)x = 1.
    """

    omega: Array
    damping_ratio: Array
    shapes: Array


def natural_modes(mechanics: Mechanics, omega: Array, impedance: Array) -> NaturalModes:
    """For B + iwA [omega, force, motion]. Where a mode has several roots, the lowest is given."""
    stiffness = _symmetric(mechanics.stiffness)
    inertia = _symmetric(mechanics.mass + impedance.imag / omega[:, None, None])
    restored = np.flatnonzero(restoring(mechanics, omega)[0] > 0)
    found: list[tuple[float, float, Array]] = []
    # A branch is the n-th lowest frequency for the added mass at each sample. Its root is where it meets w.
    earlier = None
    for k in range(len(omega)):
        if (pairs := _eigenpairs(stiffness, inertia[k])) is not None:
            earlier = pairs
        if earlier is None or len(found) == len(restored):
            continue
        waiting, (squares, shapes) = restored[len(found) :], earlier
        reached = waiting if k == len(omega) - 1 else waiting[squares[waiting] <= omega[k] ** 2]
        near = slice(max(k - 2, 0), k + 2)
        damping = impedance[near].real + mechanics.damping
        for shape in shapes[:, reached].T:
            modal = [matrices @ shape @ shape for matrices in (inertia[near], damping, mechanics.damping)]
            found.append(_root(shape, shape @ stiffness @ shape, omega[near], min(k, 2), *modal))
        if len(found) == len(restored):
            break
    found.sort(key=lambda mode: mode[0])
    frequencies, ratios, vectors = ([mode[part] for mode in found] for part in range(3))
    return NaturalModes(
        np.array(frequencies), np.array(ratios), np.array(vectors).reshape(-1, len(stiffness)).T
    )


def restoring(mechanics: Mechanics, omega: Array) -> tuple[Array, Array]:
    """The squared natural frequencies in air, ascending and zero for a free motion, and their shapes."""
    squares, shapes = linalg.eigh(_symmetric(mechanics.stiffness), _symmetric(mechanics.mass))
    return squares * (np.abs(squares) > _FREE**2 * max(squares[-1], np.median(omega) ** 2)), shapes


def _symmetric(matrices: Array) -> Array:
    return (matrices + matrices.mT) / 2


def _eigenpairs(stiffness: Array, inertia: Array) -> tuple[Array, Array] | None:
    """None where a resonance of the water makes the inertia negative."""
    try:
        return linalg.eigh(stiffness, inertia, check_finite=False)
    except linalg.LinAlgError:
        return None


def _root(
    shape: Array, spring: float, omega: Array, at: int, inertia: Array, damping: Array, external: Array
) -> tuple[float, float, Array]:
    """Rayleigh's quotient for one shape, whose root lies just below `omega[at]` or beyond the samples."""
    curves = PchipInterpolator(omega, np.column_stack([inertia, damping]))
    if at == 0 or spring > omega[at] ** 2 * inertia[at]:
        mass = inertia[at] if inertia[at] > 0 else 1.0
        root = np.sqrt(spring / mass)
        fading = min(root / omega[at], omega[at] / root) ** 2
        resistance = external + fading * (damping[at] - external)
    else:
        low, high = omega[max(at - 2, 0)], omega[at]
        for _ in range(_BISECTIONS):
            root = (low + high) / 2
            low, high = (root, high) if root**2 * curves(root)[0] < spring else (low, root)
        mass, resistance = spring / root**2, curves(root)[1]
    return float(root), float(resistance / (2 * root * mass)), shape / np.sqrt(mass)
