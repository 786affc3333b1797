"""A rational fit with common poles that is as rich as the samples allow, by vector fitting.

Frequencies are in units of the highest that counts. The constants are empirical, from the cylinder, the
arrays and the real solver files.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from radcore.core.hydro import Array
from radcore.lti.vector_fit import basis, relocate, stacked

# The fit has at most this many pairs of poles by default, and this many for each sample, which holds two
# numbers.
MOST_PAIRS = 80
_PAIRS_PER_SAMPLE = 0.55
# It grows until its misfit is this small, or is below the second figure and no longer halves.
_GOOD_ENOUGH = 5e-4
_NOISE = 5e-3
# Beyond the default number of pairs, more cost so much that this many times the wanted misfit will do.
_COSTLY_SLACK = 2.0
_FIRST_PAIRS, _GROWTH, _RELOCATIONS = 5, 1.8, 5
# The poles come from this many random mixtures of the responses, which hold every pole that those do.
_MIXTURES = 24
# The price on the H2 norm, and the far smaller one on the term in s.
_RIDGE, _SLOPE_RIDGE = 1e-5, 1e-11


@dataclass(frozen=True, eq=False)
class Sampling:
    """Where responses are known, and what is asked of their fit.

    Attributes
    ----------
    band
        The slice of `omega` that counts. The other samples only guide the fit, by their small `weight`.
    admissible
        Moves poles to the nearest that are allowed.
    free_slope
        Whether each response has a term in s, as an unknown A_inf gives it.
    """

    omega: Array
    weight: Array
    band: slice
    admissible: Callable[[Array], Array]
    free_slope: bool = True

    def common_poles(
        self, responses: Array, ample: float = 0.0, most_pairs: int = MOST_PAIRS, noise: float = _NOISE
    ) -> Array:
        """For `responses` [omega, response]: add pairs until the misfit is `ample`, or they are too many.

        A misfit that is below `noise` and has stopped halving is taken for the data's own.
        """
        mixtures, inside = self._mixtures(responses), self.omega[self.band]
        most_pairs = max(2, min(most_pairs, int(_PAIRS_PER_SAMPLE * len(inside))))
        root = np.sqrt(self.weight[self.band])[:, None]
        pairs, before = min(_FIRST_PAIRS, most_pairs), np.inf
        while True:
            poles = np.quantile(inside, (np.arange(pairs) + 1) / pairs) * (1j - 1.5 / pairs)
            for _ in range(_RELOCATIONS):
                poles = self.admissible(relocate(poles, self.omega, mixtures, self.weight, self.free_slope))
            terms, solver = self._least_squares(poles)
            miss = (terms @ solver @ stacked(mixtures) - mixtures)[self.band]
            misfit = np.linalg.norm(root * miss) / (np.linalg.norm(root * mixtures[self.band]) + 1e-300)
            at_noise = before / 2 < misfit < noise
            allowed = max(ample, _GOOD_ENOUGH) * (_COSTLY_SLACK if pairs > MOST_PAIRS else 1)
            if pairs == most_pairs or misfit < allowed or at_noise:
                return poles
            pairs, before = min(int(_GROWTH * pairs), most_pairs), misfit

    def gains(self, poles: Array, responses: Array) -> Array:
        """[function, response], for the functions of `vector_fit.basis`."""
        return self._least_squares(poles)[1][:-1] @ stacked(responses)

    def _least_squares(self, poles: Array) -> tuple[Array, Array]:
        """The functions with s as the last, and the map from `stacked` responses to their coefficients."""
        root = np.sqrt(self.weight / self.weight[self.band.start])
        terms = np.column_stack([basis(poles, self.omega), 1j * self.omega * self.free_slope])
        design = stacked(terms * root[:, None])
        ridge = len(self.omega) * np.diag(np.r_[np.full(2 * len(poles), _RIDGE), _SLOPE_RIDGE])
        return terms, np.linalg.solve(design.T @ design + ridge, design.T) * np.tile(root, 2)

    def _mixtures(self, responses: Array) -> Array:
        root = np.sqrt(self.weight)[:, None]
        data = stacked(responses * root)
        wide = len(data) < data.shape[1]
        values, vectors = np.linalg.eigh(data @ data.T if wide else data.T @ data)
        values, vectors = values[::-1], vectors[:, ::-1]
        keep = values >= 1e-10 * values[0]
        mixed = vectors[:, keep] * np.sqrt(values[keep]) if wide else data @ vectors[:, keep]
        if mixed.shape[1] > _MIXTURES:
            mixed = mixed @ np.random.default_rng(0).standard_normal((mixed.shape[1], _MIXTURES))
        return (mixed[: len(root)] + 1j * mixed[len(root) :]) / root
