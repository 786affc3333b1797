"""The seas that a model has to serve: their peak periods, their spectra, and whether the data cover them."""

from numbers import Real
from typing import Any

import numpy as np

from radcore.core.errors import InputError
from radcore.core.hydro import Array, Hydro
from radcore.physics.spectra import USUAL_GAMMA, jonswap, variance_below

# Neighbouring peak periods differ by this factor at most, which is the half-width of JONSWAP's peak.
_PERIOD_RATIO = 1.07
# The data must hold this share of each sea's energy.
_COVERED = 0.9


def checked_seas(seas: Any) -> tuple[float, float] | None:
    """The user's shortest and longest peak period as two numbers in s, or an `InputError`."""
    if seas is None:
        return None
    periods = tuple(seas) if isinstance(seas, tuple | list | np.ndarray) else ()
    if not (
        len(periods) == 2
        and all(isinstance(tp, Real) for tp in periods)
        and 0 < periods[0] <= periods[1] < np.inf
    ):
        remedy = "Give the shortest and the longest peak period in s, such as 5 and 16."
        raise InputError(f"{seas!r} is no range of seas", remedy, place="seas")
    return float(periods[0]), float(periods[1])


def peak_periods(seas: tuple[float, float]) -> Array:
    """Peak periods from the shortest to the longest, close enough that no resonance falls between two."""
    steps = np.log(seas[1] / seas[0]) / np.log(_PERIOD_RATIO)
    return np.geomspace(*seas, 1 + int(np.ceil(steps)))


def variances(omega: Array, periods: Array, gamma: float = USUAL_GAMMA) -> Array:
    """Each frequency's share of the elevation's variance, [sea, omega].

    The spectrum is integrated between the frequencies too, as its peak may be narrower than their step. The
    sum with any response is then exact if that response is a straight line between them.
    """
    places, weights = np.polynomial.legendre.leggauss(8)
    places, steps = (places + 1) / 2, np.diff(omega)[:, None]
    parts = jonswap(omega[:-1, None] + steps * places, periods[:, None, None], gamma) * steps * weights / 2
    return np.pad(parts @ (1 - places), ((0, 0), (0, 1))) + np.pad(parts @ places, ((0, 0), (1, 0)))


def covered_periods(omega: Array) -> Array:
    """Peak periods, ascending, of the seas that these frequencies hold."""
    periods = 2 * np.pi / np.geomspace(omega[-1], omega[0], 300)
    return periods[variance_below(omega[-1], periods) - variance_below(omega[0], periods) >= _COVERED]


def are_covered(omega: Array, seas: tuple[float, float]) -> bool:
    """Whether these frequencies hold enough of the energy of every sea in the range."""
    held = covered_periods(omega)
    # The limits are printed to three digits, and must then be accepted.
    return bool(held.size and 0.98 * held[0] <= seas[0] and seas[1] <= 1.02 * held[-1])


def check_seas_covered(hydro: Hydro, seas: tuple[float, float]) -> None:
    """Refuse seas that reach outside the data, and name those that do not."""
    if are_covered(hydro.omega, seas):
        return
    held = covered_periods(hydro.omega)
    span = f"{hydro.omega[0]:.3g} to {hydro.omega[-1]:.3g} rad/s"
    cause = f"seas of {seas[0]:g} to {seas[1]:g} s reach outside the usable data, {span}"
    remedy = (
        f"Choose peak periods from {held[0]:.3g} to {held[-1]:.3g} s." if held.size else "Widen the band."
    )
    raise InputError(cause, remedy, hydro.source, "seas")
