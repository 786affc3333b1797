"""Richardson's extrapolation from three meshes: f(h) = f(0) + c h^p, for a panel size h.

The change from the second mesh to the third, over that from the first to the second, is

    (h2^p - h3^p) / (h1^p - h2^p).

That gives the observed order p, and then f(0) = f3 + (f3 - f2) h3^p / (h2^p - h3^p). For a whole curve f, the
changes are measured by their norms.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from radcore.core.hydro import Array

# Below the lowest order, the limit would lie several times further off than the last change, and is a guess.
# No panel method has an order near the highest; there the last change is simply nothing.
_LOWEST_ORDER, _HIGHEST_ORDER = 0.3, 12.0
_ROUND_OFF = 1e-9


@dataclass(frozen=True)
class Trend:
    """How a quantity changes over three meshes.

    Attributes
    ----------
    behaviour
        It "converges" if the changes shrink and keep their direction, "oscillates" if they shrink and turn
        round, and otherwise "diverges". It is "constant" if it does not change.
    order
        The observed order p, if it converges.
    remainder
        The multiple of the last change that is still to come; 0 unless it converges.
    """

    behaviour: Literal["converges", "oscillates", "diverges", "constant"]
    order: float | None = None
    remainder: float = 0.0


def trend(values: Sequence[Array], sizes: Sequence[float]) -> Trend:
    """From the values on three meshes, coarse to fine, and their panel sizes in any unit."""
    first, last = np.diff(np.reshape(values, (3, -1)), axis=0)
    before, after = np.linalg.norm(first), np.linalg.norm(last)
    if max(before, after) <= _ROUND_OFF * np.linalg.norm(values[2]):
        return Trend("constant")
    if np.vdot(first, last).real < 0:
        return Trend("oscillates" if after < before else "diverges")
    coarse, medium = sizes[0] / sizes[2], sizes[1] / sizes[2]

    def excess(order: float) -> float:
        return float(before * (medium**order - 1) - after * (coarse**order - medium**order))

    if excess(_LOWEST_ORDER) <= 0:
        return Trend("diverges")
    order = _HIGHEST_ORDER if excess(_HIGHEST_ORDER) >= 0 else brentq(excess, _LOWEST_ORDER, _HIGHEST_ORDER)
    return Trend("converges", float(order), float(1 / (medium**order - 1)))


def extrapolated(values: Sequence[Array], found: Trend) -> Array:
    """The limit f(0), or the finest mesh's values where they do not converge."""
    return values[2] + found.remainder * (values[2] - values[1])
