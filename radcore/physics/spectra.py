"""The JONSWAP wave spectrum (Hasselmann et al., 1973)."""

from functools import lru_cache

import numpy as np

from radcore.core.hydro import Array

USUAL_GAMMA = 3.3
# Of the peak, either side of it, as shares of its frequency.
_WIDTH_BELOW, _WIDTH_ABOVE = 0.07, 0.09
# Multiples of the peak frequency that hold all the energy.
_WHOLE = np.geomspace(0.2, 200, 4000)


def jonswap(omega: Array, tp: Array | float, gamma: float = USUAL_GAMMA) -> Array:
    """The one-sided density, in s, of a sea of unit variance. `omega` and `tp` broadcast."""
    peak = 2 * np.pi / tp
    return _shape(np.maximum(omega / peak, 0.1), gamma) / (peak * _moment(0, gamma))


def variance_below(omega: Array | float, tp: Array | float, gamma: float = USUAL_GAMMA) -> Array:
    """The share of a sea's variance that lies below the frequency `omega`. `omega` and `tp` broadcast."""
    shares = _shape(_WHOLE, gamma) * np.gradient(_WHOLE)
    return np.interp(omega * tp / (2 * np.pi), _WHOLE, (np.cumsum(shares) - shares / 2) / shares.sum())


def period_ratio(moment: int, gamma: float = USUAL_GAMMA) -> float:
    """A mean period over the peak period: the energy period's for -1, the zero-crossing period's for 2."""
    return float((_moment(0, gamma) / _moment(moment, gamma)) ** (1 / moment))


def _shape(x: Array, gamma: float) -> Array:
    """Over x = omega / peak."""
    bump = np.exp(-(((x - 1) / np.where(x <= 1, _WIDTH_BELOW, _WIDTH_ABOVE)) ** 2) / 2)
    return x**-5.0 * np.exp(-1.25 * x**-4.0) * gamma**bump


@lru_cache(maxsize=32)
def _moment(order: int, gamma: float) -> float:
    return float(np.trapezoid(_WHOLE**order * _shape(_WHOLE, gamma), _WHOLE))
