"""A start for a larger order from a finished fit: its own modes, and new ones where it misses most."""

import numpy as np

from radcore.core.hydro import Array
from radcore.identify.passive.spectral import FASTEST, Factor, admissible, fractions
from radcore.identify.passive.target import Target

# New poles are sought at about this many frequencies, with decay rates in multiples of the frequency step.
_FREQUENCIES = 100
_DECAY_RATES = (0.45, 1.8, 7.5, 30)
_ABOVE_BAND, _MOST_DAMPED = (1.1, 1.35, 1.65, 2.0), 0.67
_REAL_POLES = np.geomspace(0.01, FASTEST, 12)
_POWER_STEPS = 4
# A pole that is taken counts for this much, so that the new modes spread over the misfit.
_REUSE = 0.25
# The new modes start this much weaker than the misfit asks, and weaker again for as long as they raise the
# error by more than a factor, so that the start is the smaller model still.
_FAINT, _MOST_HARM = 0.4 ** np.arange(1, 7), 1.5


def grown(target: Target, factor: Factor, order: int) -> Factor:
    """`factor` with modes added up to `order` states, by matching pursuit on its weighted misfit."""
    if factor.states == order:
        return factor
    inside, d = target.omega[target.band], target.size
    frequencies = inside[:: 1 + len(inside) // _FREQUENCIES]
    frequencies = np.r_[inside[0] / 2, frequencies, _ABOVE_BAND]
    decay = np.minimum(np.outer(_DECAY_RATES, target.spacing(frequencies)), _MOST_DAMPED * frequencies)
    poles = admissible(target, np.r_[(1j * frequencies - decay).ravel(), -_REAL_POLES])
    atoms = fractions(poles, target.omega)
    norms = np.sqrt(np.abs(atoms) ** 2 @ target.weight)
    atoms /= norms[:, None]
    misfit = target.misfit(factor.memory(target.omega))
    overlaps = -atoms.conj() @ (misfit * target.weights).reshape(d * d, -1).T
    chosen, inputs, outputs = [], [], []
    missing, free = order - factor.states, np.ones(len(poles), dtype=bool)
    while missing > 0:
        suits = (poles.imag == 0) == (missing == 1)
        best = int(np.argmax(np.vecdot(overlaps, overlaps).real * suits * np.where(free, 1, _REUSE)))
        overlap = overlaps[best].reshape(d, d)
        force, size, motion = _leading_triple(overlap.real if missing == 1 else overlap)
        likeness = np.vecdot(atoms, target.weight * atoms[best])
        overlaps -= np.outer(size * likeness, np.outer(force, motion))
        # A lone mode has the residue |l|^2 b* b' / (2 decay).
        gain = (2 * -poles[best].real * size / norms[best]) ** 0.25
        chosen.append(best)
        inputs.append(gain * motion)
        outputs.append(gain * force)
        missing, free[best] = missing - 2, False
    allowed = _MOST_HARM * target.errors(misfit).impedance
    for faint in _FAINT:
        gains = np.vstack([factor.inputs, *inputs]), np.vstack([factor.outputs, faint * np.array(outputs)])
        larger = Factor(np.r_[factor.poles, poles[chosen]], *gains)
        if target.errors(target.misfit(larger.memory(target.omega))).impedance <= allowed:
            break
    return larger


def _leading_triple(matrix: Array) -> tuple[Array, float, Array]:
    """Unit u and v, and the size s, such that s u v' is nearly the closest matrix of rank one."""
    right = matrix[np.argmax(np.vecdot(matrix, matrix).real)] + 1e-100
    for _ in range(_POWER_STEPS):
        left = matrix @ right.conj() + 1e-100
        left /= np.linalg.norm(left)
        right = left.conj() @ matrix + 1e-100
    size = float(np.linalg.norm(right))
    return left, size, right / size
