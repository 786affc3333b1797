"""A model's swings between the solver's frequencies, which its misses at those frequencies do not show.

Spare poles can gather between the samples, and give a response that meets each of them and is wild elsewhere.
So at two points of each interval, a model G is compared with the cubic through its own values at the four
nearest samples. Only what the true response could not do counts:

    swing = max(|G - cubic| - 3 u, 0)

u is the most by which the data at those four samples are missed by a cubic through every other sample.
Smooth data make it tiny. Data that are too coarse to be interpolated make it as large as they are themselves.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from radcore.core.hydro import Array
from radcore.prepare.between import cubic_interpolation

# Where in each interval the model is looked at. A fit holds the midpoints itself, so they would tell nothing.
_PLACES = np.array([1 / 3, 2 / 3])
# The cubic through every other sample needs this many.
_FEWEST_SAMPLES = 8
# The 3 of the equation. Coarse samples can lie near a cubic by chance, as some of the real ships' do.
_MARGIN = 3.0


@dataclass(frozen=True, eq=False)
class Swings:
    """What the samples of some responses say of the frequencies between them.

    Attributes
    ----------
    values
        The samples, [frequency, response].
    omega, interpolation
        The frequencies between them, and the matrix that gives the cubics there.
    allowance
        3 u, [interval, response].
    """

    values: Array
    omega: Array
    interpolation: sparse.csr_array
    allowance: Array

    @classmethod
    def of(cls, solved: Array, values: Array) -> "Swings":
        omega = (solved[:-1, None] + np.diff(solved)[:, None] * _PLACES).ravel()
        misses = np.full(values.shape, np.inf)
        for first in (0, 1) if len(solved) >= _FEWEST_SAMPLES else ():
            own, others = slice(first, None, 2), slice(1 - first, None, 2)
            cubic = cubic_interpolation(solved[others], solved[own]) @ values[others]
            misses[own] = np.abs(cubic - values[own])
        allowance = _MARGIN * sliding_window_view(np.pad(misses, ((1, 1), (0, 0))), 4, axis=0).max(axis=2)
        return cls(values, omega, cubic_interpolation(solved, omega), allowance)

    def counted_in(self, at_samples: Array, between: Array) -> Array:
        """A model's response `at_samples`, with each miss raised to the RMS of the swings on its two sides.

        `between` is the response at `omega`.
        """
        beyond = np.abs(between - self.interpolation @ at_samples).reshape(
            len(self.allowance), len(_PLACES), -1
        )
        squares = np.mean(np.maximum(beyond - self.allowance[:, None], 0) ** 2, axis=1)
        squares = np.pad(squares, ((1, 1), (0, 0)), mode="edge")
        swing, miss = np.sqrt((squares[:-1] + squares[1:]) / 2), at_samples - self.values
        return np.where(swing > np.abs(miss), self.values + swing * np.exp(1j * np.angle(miss)), at_samples)
