"""The stable step of HydroDyn's integrator: fourth-order Adams-Bashforth-Moulton with one correction.

On x' = p x, with z = p h, the predictor and the corrector together are the recurrence

    x[n+1] = (1 + 9z/24) x[n] + z sum_k (moulton[k] + 9z/24 bashforth[k]) x[n-k],    k = 0 to 3.

It is stable while the roots of its characteristic polynomial lie within the unit circle. That region hardly
reaches the imaginary axis, so a lightly damped pole needs a far shorter step than RK4 would.
"""

import math

import numpy as np

from radcore.core.hydro import Array

_BASHFORTH = np.array([55, -59, 37, -9]) / 24
_MOULTON = np.array([19, -5, 1, 0]) / 24
# |z| in steps of 1%, from where the method is accurate to beyond its whole region.
_RADII = np.geomspace(0.005, 1.5, 575)
# At the limit itself a parasitic root would ring for ever.
_MARGIN = 0.97


def adams_step(poles: Array) -> float | None:
    """The longest step in s, to three digits, up to which every pole stays stable. None if one is not."""
    poles = np.unique(poles[poles.imag >= 0])
    if poles.size == 0 or poles.real.max() >= 0:
        return None
    step = math.inf
    for pole in poles[np.argsort(-np.abs(poles))]:
        radii = _RADII[step * abs(pole) > _RADII]
        grows = _grows(radii * pole / abs(pole))
        if grows.any():
            step = radii[max(grows.argmax() - 1, 0)] / abs(pole)
    return rounded_down(_MARGIN * step, 3)


def rounded_down(step: float, digits: int) -> float:
    unit = 10.0 ** (math.floor(math.log10(step)) + 1 - digits)
    return float(f"{math.floor(step / unit) * unit:.{digits}g}")


def _grows(z: Array) -> Array:
    companion = np.tile(np.eye(4, k=-1, dtype=complex), (len(z), 1, 1))
    companion[:, 0] = z[:, None] * (_MOULTON + 9 / 24 * z[:, None] * _BASHFORTH)
    companion[:, 0, 0] += 1 + 9 / 24 * z
    return np.abs(np.linalg.eigvals(companion)).max(axis=1, initial=0.0) > 1 + 1e-12
