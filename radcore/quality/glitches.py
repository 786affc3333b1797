"""Short runs of wild values with smooth data on both sides, as a solver that fails to converge leaves."""

from collections.abc import Iterator

import numpy as np

from radcore.core.hydro import Array

# These are empirical, tuned on wild values put into a clean cylinder, and so that arrays keep their peaks.
# The samples in the longest run, and on each side of it.
_LONGEST, _SIDE = 5, 4
# A run's height over the peak damping, and over the roughness of its sides. No resonance has flanks so short.
_LOWEST, _CONTRAST = 0.02, 50.0


def find_glitches(omega: Array, scaled: Array) -> Iterator[tuple[Array, float]]:
    """The rows and height of each run in `scaled` [omega, column], shortest first. They may overlap."""
    # A wild value shows in the fourth difference, which spares most rows and columns the fit.
    rough = np.abs(np.diff(scaled, 4, axis=0)) > _LOWEST
    for length in range(1, _LONGEST + 1) if omega.size >= 3 * _SIDE + _LONGEST else ():
        for start in np.flatnonzero(rough[_SIDE - 2 : omega.size - length - _SIDE - 1].any(axis=1)) + _SIDE:
            rows = np.arange(start, start + length)
            height = np.abs(excess(omega, scaled[:, rough[start - 2]], rows, _CONTRAST)).max()
            if height > _LOWEST:
                yield rows, float(height)


def excess(omega: Array, values: Array, rows: Array, contrast: float = _CONTRAST / 5) -> Array:
    """The `rows` less a cubic through their sides, in the columns where that dwarfs the sides' misfit."""
    sides = np.r_[rows[0] - _SIDE : rows[0], rows[-1] + 1 : rows[-1] + 1 + _SIDE]
    cubic = np.vander((omega[np.r_[sides, rows]] - omega[rows[0]]) / np.ptp(omega[sides]), 4)
    fitted = cubic @ np.linalg.lstsq(cubic[: len(sides)], values[sides])[0]
    misfit, run = np.split(values[np.r_[sides, rows]] - fitted, [len(sides)])
    return run * (np.abs(run).max(axis=0) > contrast * np.abs(misfit).max(axis=0))
