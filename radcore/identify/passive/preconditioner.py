"""Coordinates about a factor in which the curvature of the loss is near the identity.

The metric is the weighted norm of the change in W. Much of what a move of the poles or of b does to W
could be done by l as well, so each such move brings along the change of l that best undoes it, as in
variable projection. All constants here are empirical, from the cylinder and the square arrays. They
change how fast the descent is, and not what it minimises.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from radcore.core.hydro import Array
from radcore.core.threads import in_parallel, pieces, product
from radcore.identify.passive.spectral import Factor, gram, narrowest, quadratic_form, with_gains
from radcore.identify.passive.target import LossWeights, Target

# The poles' step, and a Levenberg term, relative to what each mode's own curvature suggests.
_POLE_STEP = 1.4
_LEVENBERG = 1e-2
# A mode with next to no gain has next to no curvature. Its pole's unit step is this many decay rates.
_LONGEST_POLE_STEP = 300
# Damping outside the band still shapes the added mass inside it, so the metric has this floor there.
_OUTSIDE_BAND = 0.04
_STATIC_SHARE = 0.3
# Modes are whitened together in groups of at least this many.
_MODES_PER_GROUP = 300


class Point(NamedTuple):
    """The unknowns, or the loss's derivatives by them. `shift` is the change to A_inf."""

    poles: Array
    inputs: Array
    outputs: Array
    shift: Array


class Preconditioner:
    """A vector x holds the unknowns of each group of modes and then A_inf; 0 is the factor itself.

    Modes of distant frequencies hardly interact. So a large factor's modes are whitened in groups, which
    saves most of the work and lets threads share the rest.
    """

    def __init__(
        self, target: Target, factor: Factor, shift: Array, terms: LossWeights, move_poles: bool = True
    ) -> None:
        by_frequency = np.argsort(factor.poles.imag, kind="stable")
        self.members = [np.sort(by_frequency[run]) for run in pieces(len(by_frequency), _MODES_PER_GROUP)]
        self.places = np.argsort(np.concatenate(self.members))

        def group_of(own: Array) -> _Group:
            part = Factor(factor.poles[own], factor.inputs[own], factor.outputs[own])
            return _Group(target, part, terms, move_poles)

        self.groups = in_parallel(group_of, self.members)
        self.ends = np.cumsum([group.size for group in self.groups])
        self.size = int(self.ends[-1]) + shift.size
        self.shift, self.by_shift = shift, 1 / np.sqrt(np.sum(target.weight * target.omega**2))

    def point(self, x: Array) -> Point:
        *parts, shift = np.split(x, self.ends)
        modes = in_parallel(lambda k: self.groups[k].modes(parts[k]), range(len(parts)))
        poles, inputs, outputs = (np.concatenate(each)[self.places] for each in zip(*modes, strict=True))
        shift = shift.reshape(self.shift.shape)
        return Point(poles, inputs, outputs, self.shift + self.by_shift / 2 * (shift + shift.T))

    def slope(self, x: Array, slopes: Point) -> Array:
        """The gradient by x, from the derivatives at its point."""
        parts = np.split(x, self.ends)

        def of_group(k: int) -> Array:
            return self.groups[k].slope(parts[k], *(each[self.members[k]] for each in slopes[:3]))

        by_modes = in_parallel(of_group, range(len(self.groups)))
        return np.concatenate([*by_modes, self.by_shift * slopes.shift], axis=None, dtype=x.dtype)


class _Group:
    """Coordinates x for some modes: their decay rates, frequencies, b and l, in that order."""

    def __init__(self, target: Target, factor: Factor, terms: LossWeights, move_poles: bool) -> None:
        poles, b, ell = factor.poles, factor.inputs, factor.outputs
        self.m, self.d = b.shape
        self.paired, self.move_poles = factor.paired, move_poles
        is_state = np.r_[np.ones(self.m, dtype=bool), self.paired]
        self.size = 2 * self.m * (1 + 2 * self.d)
        states, weight = np.outer(is_state, is_state), _metric(target, terms)
        u, v = (1 / (1j * np.r_[0, target.omega] - p[:, None]) for p in (poles, poles.conj()))
        form = gram(u, v, u, v, weight)
        squares, fourth_powers = ((np.abs(u) ** k + np.abs(v) ** k)[:, 1:] @ weight[1:] for k in (2, 4))
        self.real, complex_ = target.omega.dtype, target.memory.dtype

        def whitener(gains: Array) -> Array:
            alone = squares * np.vecdot(gains, gains).real
            floor = _LEVENBERG * np.tile(alone + 1e-6 * alone.mean(), 2)
            curvature = quadratic_form(*with_gains(form, gains)) * states + np.diag(floor)
            inverse_root = linalg.lapack.dtrtri(linalg.cholesky(curvature, check_finite=False))[0]
            return (inverse_root * states).astype(self.real)

        self.poles, self.inputs, self.outputs = poles, b.astype(complex_), ell.astype(complex_)
        self.floor = np.minimum(narrowest(target, poles), -0.9 * poles.real)
        if not move_poles:
            self.by_outputs, self.by_poles = whitener(b), np.zeros(self.m)
            return
        self.by_outputs, self.by_inputs = in_parallel(whitener, (b, ell))
        self.gram = np.hstack(form).astype(complex_)
        self.cross = np.hstack(with_gains(gram(u, v, u**2, v**2, weight), b)).astype(complex_)
        step = _POLE_STEP / np.sqrt(fourth_powers * (np.vecdot(b, b) * np.vecdot(ell, ell)).real + 1e-300)
        self.by_poles = np.minimum(step, _LONGEST_POLE_STEP * -poles.real)

    def _decay(self, x: Array) -> tuple[Array, Array]:
        """Decay above its floor, and its derivative: a hyperbola, so always positive and at most linear."""
        now = -self.poles.real
        y = x * self.by_poles / now
        root = np.hypot(1, y)
        value = (now - self.floor) * (root + np.abs(y)) ** np.sign(y)
        return value, value / root * self.by_poles / now

    def modes(self, x: Array) -> tuple[Array, Array, Array]:
        """The poles, b and l at x."""
        m, d = self.m, self.d
        frequency = self.poles.imag + self.by_poles * self.paired * x[m : 2 * m]
        poles = 1j * frequency - self.floor - self._decay(x[:m])[0]
        (along_inputs, along_outputs), inputs = x[2 * m :].reshape(2, 2 * m, d), 0 * self.inputs
        if self.move_poles:
            inputs = _complex(product(self.by_inputs, along_inputs))
            moved = (poles - self.poles)[:, None].astype(inputs.dtype) * self.outputs
            overlap = product(self.inputs, _conjugate_first(inputs).T) * self.gram
            pull = product(overlap, _conjugate_first(self.outputs)) + product(
                self.cross, _conjugate_first(moved)
            )
            along_outputs = along_outputs - product(self.by_outputs.T, _real_slope(pull))
        return poles, self.inputs + inputs, self.outputs + _complex(product(self.by_outputs, along_outputs))

    def slope(self, x: Array, poles: Array, inputs: Array, outputs: Array) -> Array:
        """The gradient by x, from the derivatives by the poles, b and l."""
        m = self.m
        by_outputs = product(self.by_outputs.T, _real_slope(outputs).astype(self.real))
        by_inputs = np.zeros_like(by_outputs)
        if self.move_poles:
            pull = -_complex(product(self.by_outputs, by_outputs))
            overlap = product(pull, _conjugate_first(self.outputs).T) * self.gram
            through = product(overlap.T, self.inputs)
            inputs = inputs + through[:m].conj() + through[m:]
            through = product(self.cross.T, pull)
            poles = poles + np.sum((through[:m].conj() + through[m:]) * self.outputs, axis=1)
            by_inputs = product(self.by_inputs.T, _real_slope(inputs).astype(self.real))
        by_decay, by_frequency = (
            -poles.real * self._decay(x[:m])[1],
            -poles.imag * self.by_poles * self.paired,
        )
        return np.concatenate([by_decay, by_frequency, by_inputs, by_outputs], axis=None, dtype=self.real)


def _metric(target: Target, terms: LossWeights) -> Array:
    """The weights of the norm of a change in W: at zero frequency, and then at the samples."""
    total = target.weight.sum()
    floor = _OUTSIDE_BAND * total * np.gradient(target.omega)
    return np.r_[_STATIC_SHARE * terms.static * total, target.weight + floor]


def _conjugate_first(values: Array) -> Array:
    return np.concatenate([values.conj(), values], axis=-2)


def _complex(parts: Array) -> Array:
    """Real parts above imaginary parts, as complex rows."""
    m = parts.shape[-2] // 2
    return parts[..., :m, :] + 1j * parts[..., m:, :]


def _real_slope(slope: Array) -> Array:
    """A derivative by z as one by (Re z, Im z)."""
    return np.concatenate([slope.real, -slope.imag], axis=-2)
