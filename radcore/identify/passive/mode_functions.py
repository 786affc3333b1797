"""Products with the matrix F [function, sample] that holds each mode's two functions of frequency.

K is R'F, where a row of R holds the entries of a residue. In a large farm that product and its derivatives
would take most of a fit. But the functions of poles that lie close together differ only near those poles, and
further away they are combinations of a few. So F has a block low-rank form, as any Cauchy matrix has
(Beckermann and Townsend, 2017), and for 100 buoys the products then take a quarter of the time.

All arrays are real. The real and the imaginary part at each frequency are neighbouring samples.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from radcore.core.hydro import Array
from radcore.core.threads import in_parallel, pieces

# A group has at least this many modes. Smaller groups have fewer samples near them, but each needs a basis.
_MODES_PER_GROUP = 120
# With fewer entries of K than this, finding the bases costs more than they save.
_FEWEST_ENTRIES = 900
# A basis holds each function to this many times the round-off of its type.
_ACCURACY = 100
# A basis is found from this many random mixtures of the functions, for each digit of their type.
_MIXTURES_PER_DIGIT = 10


class ModeFunctions:
    """Each mode's two functions, for the real and for the imaginary part of its residue.

    Attributes
    ----------
    order
        The modes as the rows of F have them. Where they form several groups, their frequencies ascend.
    groups
        The runs of modes in that order that each get a basis. A lone run gets none.
    matrix
        F, for its products.
    """

    def __init__(self, poles: Array, omega: Array, entries: int, real: DTypeLike) -> None:
        self.groups = pieces(len(poles), _MODES_PER_GROUP if entries >= _FEWEST_ENTRIES else np.inf)
        is_grouped, self._complex = len(self.groups) > 1, np.result_type(real, np.complex64)
        self.order = np.argsort(poles.imag, kind="stable") if is_grouped else np.arange(len(poles))
        poles, functions = poles[self.order], np.empty((len(poles), 2, len(omega)), dtype=self._complex)

        def fill(modes: slice) -> Array:
            """Write these modes' functions, and give the derivatives of their fractions by the poles."""
            both = np.array([poles[modes], poles[modes].conj()], dtype=self._complex)[..., None]
            direct, static = 1 / (1j * omega - both), 1 / (1 + 1j * omega) ** 2 / both
            upper, lower = direct + static
            functions[modes, 0], functions[modes, 1] = upper + lower, 1j * (upper - lower)
            return direct**2 - static / both

        self._derivatives = in_parallel(fill, self.groups)
        samples = functions.reshape(2 * len(poles), -1).view(real)
        self.matrix = (
            LowRankFunctions(samples, poles.imag, omega, self.groups)
            if is_grouped
            else DenseFunctions(samples)
        )

    def by_poles(self, parts: Sequence[Array]) -> Array:
        """The derivatives by the poles in their `order`, from the parts that `derivatives` gave."""

        def of_group(index: int) -> Array:
            modes, (upper, lower) = self.groups[index], self._derivatives[index]
            total = reduce(np.add, (part[2 * modes.start : 2 * modes.stop] for part in parts))
            by_functions = self.matrix.by_functions(index, total).view(self._complex).conj()
            even, odd = by_functions[::2], 1j * by_functions[1::2]
            return np.sum(upper * (even + odd) + (lower * (even - odd)).conj(), axis=1)

        return np.concatenate(in_parallel(of_group, range(len(self.groups))))


class DenseFunctions:
    """F as it is."""

    def __init__(self, functions: Array) -> None:
        self.functions = functions

    def combine(self, residues: Array, out: Array) -> None:
        """Write R'F [entry, sample] to `out`."""
        np.matmul(residues.T, self.functions, out=out)

    def derivatives(self, residues: Array, slope: Array) -> tuple[Array, Array]:
        """From the derivative by R'F: that by R, and the entries' part in the one by F."""
        return self.functions @ slope.T, residues @ slope

    def by_functions(self, index: int, total: Array) -> Array:
        """The derivative by one group's rows of F, from the sum of those rows of the parts."""
        return total


class _Group(NamedTuple):
    """The rows of F that belong to some modes.

    They are the first `coefficients` at the samples that are `near`. Elsewhere they are the other
    `coefficients` times the `basis`, whose rows are orthonormal and zero at the near samples.
    """

    rows: slice
    near: slice
    coefficients: Array
    basis: Array


class LowRankFunctions:
    """F in groups of modes, with the methods of `DenseFunctions`. The modes' frequencies must ascend."""

    def __init__(self, functions: Array, frequencies: Array, omega: Array, groups: list[slice]) -> None:
        def compressed(modes: slice) -> _Group:
            first, last = np.searchsorted(omega, frequencies[modes][[0, -1]])
            rows, near = slice(2 * modes.start, 2 * modes.stop), slice(2 * max(first - 1, 0), 2 * last + 2)
            basis = _far_basis(functions[rows], near)
            return _Group(rows, near, np.hstack([functions[rows, near], functions[rows] @ basis.T]), basis)

        self.groups = in_parallel(compressed, groups)
        self.bases = np.vstack([group.basis for group in self.groups])
        self.ends = np.cumsum([len(group.basis) for group in self.groups])[:-1]
        self.shape = len(functions), max(group.coefficients.shape[1] for group in self.groups)

    def combine(self, residues: Array, out: Array) -> None:
        sums = [_near_and_far(group, residues[group.rows].T @ group.coefficients) for group in self.groups]
        np.matmul(np.hstack([far for _, far in sums]), self.bases, out=out)
        for group, (near, _) in zip(self.groups, sums, strict=True):
            out[:, group.near] += near

    def derivatives(self, residues: Array, slope: Array) -> tuple[Array, Array]:
        by_residues, by_coefficients = np.empty_like(residues), np.zeros_like(residues, shape=self.shape)
        for group, far in zip(self.groups, np.split(slope @ self.bases.T, self.ends, axis=1), strict=True):
            by_sums = np.hstack([slope[:, group.near], far])
            np.matmul(group.coefficients, by_sums.T, out=by_residues[group.rows])
            by_coefficients[group.rows, : by_sums.shape[1]] = residues[group.rows] @ by_sums
        return by_residues, by_coefficients

    def by_functions(self, index: int, total: Array) -> Array:
        """Only its part within the basis, which holds the functions' derivatives by the poles closely too."""
        group = self.groups[index]
        near, far = _near_and_far(group, total[:, : group.coefficients.shape[1]])
        result = far @ group.basis
        result[:, group.near] = near
        return result


def _near_and_far(group: _Group, columns: Array) -> list[Array]:
    """Columns that are laid out as the group's coefficients, in their two parts."""
    return np.split(columns, [columns.shape[1] - len(group.basis)], axis=1)


def _far_basis(functions: Array, near: slice) -> Array:
    """Orthonormal rows that span the functions outside the near samples (Halko et al., 2011, section 4.1)."""
    precision = np.finfo(functions.dtype)
    count = _MIXTURES_PER_DIGIT * precision.precision
    shares = np.random.default_rng(0).standard_normal((count, len(functions)), functions.dtype)
    sizes = np.linalg.norm(functions, axis=1)
    mixtures = np.divide(shares, sizes, out=np.zeros_like(shares), where=sizes > 0) @ functions
    far = np.delete(np.arange(functions.shape[1]), near)
    _, values, rows = np.linalg.svd(mixtures[:, far], full_matrices=False)
    rank = np.count_nonzero(values > _ACCURACY * precision.eps * np.sqrt(count * len(functions)))
    basis = np.zeros_like(mixtures[:rank])
    basis[:, far] = rows[:rank]
    return basis
