"""A passive K(s), written through its spectral factor (theory, section 3).

W(s) = sum over modes of l b' / (s - pole), plus conjugates, may be any stable system. K is the stable part
of W(-s)' W(s). Then K + K^H = W^H W on the imaginary axis, so every choice of poles, b and l is passive.
Derivatives are written G in d loss = Re sum G dz, for which the chain rule needs no conjugates.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike
from scipy import linalg

from radcore.core.hydro import Array
from radcore.core.modal import real_blocks, real_rows
from radcore.core.threads import in_parallel, pieces, product
from radcore.identify.passive.mode_functions import ModeFunctions
from radcore.identify.passive.target import Errors, Target

# No pole is faster than about this many times the band's highest frequency.
FASTEST = 3.0
# The least decay rate, as a share of the gap between samples. A narrower peak could hide between two.
# In an array's block, dozens of entries show each pole's flanks, and nearly trapped waves are that narrow.
# Empirical, against Capytaine run between the samples of the 25 buoys.
_NARROWEST, _NARROWEST_IN_ARRAYS = 0.15, 0.04
# A block of this many coordinates or more is an array's.
ARRAY_BLOCK = 7
# The fewest entries of K, and modes, that a thread takes at once; narrower products run below the
# processor's speed. Groups of modes make the products smaller, so the pieces then hold more entries.
_ENTRIES_PER_PIECE, _MODES_PER_PIECE = 280, 100

ROUND_OFF = 1e-13
# Beyond this many states, the time to diagonalise A counts beside that of the descent.
SLOW_MODAL_FORM = 1000

Derivatives = Callable[[Array], tuple[Array, ...]]


@dataclass(frozen=True, eq=False)
class Factor:
    """W(s), one row per mode.

    Attributes
    ----------
    poles
        One of each conjugate pair. A real pole has real gains and one state.
    inputs, outputs
        b and l, [mode, dof].
    """

    poles: Array
    inputs: Array
    outputs: Array

    @property
    def paired(self) -> Array:
        return self.poles.imag != 0

    @property
    def states(self) -> int:
        return len(self.poles) + int(self.paired.sum())

    def memory(self, omega: Array) -> Array:
        """The K that goes with this W, as `response` gives it, in the precision of `omega`."""
        if not self.states:
            return np.zeros((self.inputs.shape[1],) * 2 + omega.shape, dtype=np.result_type(omega, 1j))
        gains = force_gains(self.poles, self.inputs, self.outputs)[0]
        return response(self.poles, self.inputs, gains, omega, omega.dtype)[0]


@dataclass(frozen=True, eq=False)
class Iterate:
    """A factor, the change to A_inf beyond the least-squares one, and the damping of the last LM step."""

    factor: Factor
    shift: Array
    damping: float = 0.0

    def errors(self, target: Target) -> Errors:
        return target.errors(target.misfit(self.factor.memory(target.omega), self.shift))

    def added_mass(self, target: Target) -> Array:
        """The whole change of A_inf, [force, motion]: the least-squares one, plus the shift."""
        return target.added_mass(self.factor.memory(target.omega) - target.memory) + self.shift


def narrowest(target: Target, poles: Array) -> Array:
    """The least decay rate at which each pole's peak still shows in the samples."""
    return (_NARROWEST if target.size < ARRAY_BLOCK else _NARROWEST_IN_ARRAYS) * target.spacing(poles.imag)


def admissible(target: Target, poles: Array) -> Array:
    """The nearest poles to start from: not too fast, and clear of the least decay rate."""
    poles = poles * np.minimum(1, FASTEST / np.maximum(np.abs(poles), 1e-9))
    return np.minimum(poles.real, -1.5 * narrowest(target, poles)) + 1j * poles.imag


def force_gains(poles: Array, inputs: Array, outputs: Array) -> tuple[Array, Derivatives]:
    """c in K = sum c b' / (s - pole), by equation 9, and the map from its derivative to the arguments'."""
    poles = poles.astype(inputs.dtype)
    all_poles, all_inputs, all_outputs = map(_with_conjugates, (poles, inputs, outputs))
    m, modes = len(poles), pieces(len(poles), _MODES_PER_PIECE)

    def forward(rows: slice) -> tuple[Array, Array, Array]:
        cauchy = np.reciprocal(-poles[rows, None] - all_poles)
        gramian = (outputs[rows] @ all_outputs.T) * cauchy
        return cauchy, gramian, gramian @ all_inputs

    cauchies, gramians, gains = zip(*in_parallel(forward, modes), strict=True)

    def gradient(slope: Array) -> tuple[Array, ...]:
        """The derivatives by the poles, b and l, from that by c (equation 16)."""
        slope = slope.astype(inputs.dtype)
        by_gramian, all_slopes = product(slope, all_inputs.T), _with_conjugates(slope)

        def gradient_of_part(part: tuple[slice, Array, Array]) -> tuple[Array, Array, Array]:
            rows, cauchy, gramian = part
            mirrored = np.hstack([by_gramian[:, :m][:, rows].T, by_gramian[:, m:][:, rows].T.conj()])
            by_product = (by_gramian[rows] + mirrored) * cauchy
            return np.einsum("kj,kj->k", by_product, gramian), gramian @ all_slopes, by_product @ all_outputs

        parts = in_parallel(gradient_of_part, zip(modes, cauchies, gramians, strict=True))
        return tuple(np.concatenate(part) for part in zip(*parts, strict=True))

    return np.concatenate(gains), gradient


def fractions(poles: Array, omega: Array) -> Array:
    """What a unit residue at each pole adds to `response`, [pole, omega]."""
    return 1 / (1j * omega - poles[:, None]) + 1 / (1 + 1j * omega) ** 2 / poles[:, None]


def response(
    poles: Array, inputs: Array, gains: Array, omega: Array, real: DTypeLike = float
) -> tuple[Array, Derivatives]:
    """K(iw) - K(0) / (1 + iw)^2 as [force, motion, omega], and the map back from its derivative.

    K(0) is taken out because `closure` will remove it. The large products are real, of type `real`: the
    real and imaginary parts of each mode's residue c b' each multiply one function of frequency.
    """
    m, d = inputs.shape
    functions = ModeFunctions(poles, omega, d * d, real)
    inputs, gains, matrix = inputs[functions.order], gains[functions.order], functions.matrix
    left, right = np.empty((m, 2, d, 2), dtype=real), np.empty((m, 2, d), dtype=real)
    left[:, 0, :, 0] = left[:, 1, :, 1] = gains.real
    left[:, 1, :, 0], left[:, 0, :, 1] = gains.imag, -gains.imag
    right[:, 0], right[:, 1] = inputs.real, inputs.imag
    values = np.empty((d, d, len(omega)), dtype=np.result_type(real, np.complex64))
    forces = pieces(d, len(functions.groups) ** 0.5 * _ENTRIES_PER_PIECE / d)

    def forward(rows: slice) -> tuple[slice, Array, Array]:
        piece = left[:, :, rows].reshape(m, -1, 2)
        residues = (piece @ right).reshape(2 * m, -1)
        matrix.combine(residues, values[rows].reshape(-1, len(omega)).view(real))
        return rows, piece, residues

    parts = in_parallel(forward, forces)

    def gradient(slope: Array) -> tuple[Array, ...]:
        """The derivatives by the poles, b and c, from that by K (equation 15)."""
        by_left = np.empty_like(left)

        def gradient_of_part(part: tuple[slice, Array, Array]) -> tuple[Array, Array]:
            rows, piece, residues = part
            flat = slope[rows].conj().reshape(-1, len(omega)).view(real)
            by_residues, by_matrix = matrix.derivatives(residues, flat)
            by_residues = by_residues.reshape(m, -1, d)
            by_left[:, :, rows] = (by_residues @ right.mT).reshape(m, 2, -1, 2)
            return by_matrix, piece.mT @ by_residues

        by_matrix, by_rights = zip(*in_parallel(gradient_of_part, parts), strict=True)
        by_right = sum(by_rights[1:], by_rights[0])
        by_gains = (
            by_left[:, 0, :, 0] + by_left[:, 1, :, 1] - 1j * (by_left[:, 1, :, 0] - by_left[:, 0, :, 1])
        )
        derivatives = functions.by_poles(by_matrix), by_right[:, 0] - 1j * by_right[:, 1], by_gains
        return tuple(derivative[np.argsort(functions.order)] for derivative in derivatives)

    return values, gradient


def _with_conjugates(values: Array) -> Array:
    return np.concatenate([values, values.conj()])


def gram(u: Array, v: Array, p: Array, q: Array, weight: Array) -> tuple[Array, Array]:
    """(H, S) of the product of u z + v conj(z) with p y + q conj(y): Re(z' H conj(y) + z' S y)."""
    left = np.hstack([u * weight, v.conj() * weight])
    return product(left, np.hstack([p.conj(), q]).T), product(left, np.hstack([q.conj(), p]).T)


def with_gains(form: tuple[Array, Array], gains: Array) -> tuple[Array, Array]:
    """The quadratic form of `gram`, for modes that each carry a row of `gains`."""
    return form[0] * (gains @ gains.conj().T), form[1] * (gains @ gains.T)


def quadratic_form(hermitian: Array, symmetric: Array) -> Array:
    """The real matrix of Re(z' H conj(z) + z' S z), for the vector (Re z, Im z)."""
    plus, minus = hermitian + symmetric, hermitian - symmetric
    return np.block([[plus.real, minus.imag], [-plus.imag, minus.real]])


def real_system(factor: Factor) -> tuple[Array, Array, Array, Array]:
    """Real modal (A, B, L, P) with W = L (sI - A)^-1 B and A'P + PA = -L'L (equation 8)."""
    poles, outputs = factor.poles, factor.outputs

    def storage_rows(modes: slice) -> Array:
        hermitian = (outputs[modes] @ outputs.conj().T) / -(poles[modes, None] + poles.conj())
        symmetric = (outputs[modes] @ outputs.T) / -(poles[modes, None] + poles)
        return 2 * quadratic_form(hermitian, symmetric)[np.ix_(_states_of(poles[modes]), _states_of(poles))]

    storage = np.concatenate(in_parallel(storage_rows, pieces(len(poles), _MODES_PER_PIECE)))
    b, ell = real_rows(poles, factor.inputs), real_rows(poles, 2 * outputs.conj()).T
    return real_blocks(poles).toarray(), b, ell, (storage + storage.T) / 2


def _states_of(poles: Array) -> Array:
    """Where each real state stands in the vector (Re z, Im z) of these modes."""
    return real_rows(poles, np.arange(len(poles)) * (1 + 1j) + 1j * len(poles)).astype(int)


def energy_form(factor: Factor) -> tuple[Array, Array, Array]:
    """(J, B, L) in states whose stored energy is x'x / 2, less any that store none. A = J - L'L / 2."""
    a, b, ell, storage = real_system(factor)
    size = np.sqrt(np.maximum(np.diag(storage), 1e-300))
    values, vectors = np.linalg.eigh(storage / np.outer(size, size))
    keep = values > ROUND_OFF * values[-1]
    to_energy = (vectors[:, keep] * np.sqrt(values[keep])).T * size
    from_energy = vectors[:, keep] / np.sqrt(values[keep]) / size[:, None]
    a = to_energy @ a @ from_energy
    return (a - a.T) / 2, to_energy @ b, ell @ from_energy


def factor_of(a: Array, b: Array, ell: Array) -> Factor:
    """The modal form of L (sI - A)^-1 B, with each mode's two gains of one size."""
    # NumPy's routine has less overhead, but computes in double precision whatever it is given.
    values, vectors = (linalg.eig if a.dtype == np.float32 else np.linalg.eig)(a)
    upper = values.imag >= 0
    # In the real basis of the eigenvectors' real and imaginary parts, a pair's two states hold 2 conj(b).
    real, vectors = values[upper].imag == 0, vectors[:, upper]
    states = np.linalg.solve(np.hstack([vectors.real, vectors.imag[:, ~real]]), b)
    gains = np.array([states[: len(real)], (ell @ vectors).T], dtype=complex)
    gains[0, ~real] = (gains[0, ~real] - 1j * states[len(real) :]) / 2
    # A real pole is counted with its conjugate too.
    gains[1, real] /= 2
    sizes = np.maximum(np.linalg.norm(gains, axis=2, keepdims=True), 1e-100)
    gains *= np.sqrt(sizes[::-1] / sizes)
    return Factor(values[upper].astype(complex), gains[0], gains[1])
