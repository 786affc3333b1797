"""Short runs of wild values with smooth data on both sides, as a solver that fails to converge leaves."""

from collections.abc import Iterator

import numpy as np

from radcore.core.hydro import Array

# These are empirical, tuned on wild values put into a clean cylinder, and so that arrays keep their peaks.
# The samples in the longest run, and on each side of it.
_LONGEST, _SIDE = 5, 4
_SIDES = np.r_[:_SIDE, -_SIDE:0]
# A run's height over the peak damping, and over the roughness of its sides. No resonance has flanks so short.
_LOWEST, _CONTRAST = 0.02, 50.0
# Differences are taken of about this many numbers at once, so that a farm's need no copy of them all.
_NUMBERS_AT_ONCE = 200_000


def find_glitches(omega: Array, scaled: Array) -> Iterator[tuple[Array, float]]:
    """The rows and height of each run in `scaled` [omega, column], shortest first. They may overlap."""
    # A wild value shows in the fourth difference, which spares most rows and columns the fit.
    parts = np.array_split(scaled, 1 + scaled.size // _NUMBERS_AT_ONCE, axis=1)
    rough = np.hstack([np.abs(np.diff(part, 4, axis=0)) > _LOWEST for part in parts])
    for length in range(1, _LONGEST + 1) if omega.size >= 3 * _SIDE + _LONGEST else ():
        for start in np.flatnonzero(rough[_SIDE - 2 : omega.size - length - _SIDE - 1].any(axis=1)) + _SIDE:
            window = slice(start - _SIDE, start + length + _SIDE)
            height = np.abs(_excess(omega[window], scaled[window, rough[start - 2]], _CONTRAST)).max()
            if height > _LOWEST:
                yield np.arange(start, start + length), float(height)


def excess(omega: Array, values: Array, rows: Array) -> Array:
    """What to take from a run that was found. A lesser contrast will do for that."""
    window = slice(rows[0] - _SIDE, rows[-1] + 1 + _SIDE)
    return _excess(omega[window], values[window], _CONTRAST / 5)


def _excess(omega: Array, values: Array, contrast: float) -> Array:
    """The run less a cubic through its sides, in the columns where that dwarfs the sides' misfit."""
    cubic = ((omega - omega[_SIDE]) / (omega[-1] - omega[0]))[:, None] ** np.arange(4)
    sides = cubic[_SIDES]
    misfit = values - cubic @ np.linalg.solve(sides.T @ sides, sides.T) @ values[_SIDES]
    run = misfit[_SIDE:-_SIDE]
    return run * (np.abs(run).max(axis=0) > contrast * np.abs(misfit[_SIDES]).max(axis=0))
