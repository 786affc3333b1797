"""The fits made so far of each block of one problem, and the whole models that can be joined from them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from radcore.core.defaults import DEFAULT_TOLERANCE
from radcore.core.hydro import Array
from radcore.core.model import RadiationModel
from radcore.core.tracking import tracker
from radcore.identify.passive import block_tasks, joining, symmetry
from radcore.identify.passive.allocation import Allocations
from radcore.identify.passive.schedule import work
from radcore.identify.passive.spectral import Factor
from radcore.identify.passive.target import Errors
from radcore.prepare.problem import Problem
from radcore.prepare.subtasks import Arrays, Runner, Subtask

# States pay while error * states^0.3 falls: doubling them has to take a fifth off the error.
PRICE_OF_STATES = 0.3
# Every order can be fitted in turn for two rigid bodies, and for four if symmetry makes them no dearer.
_FEW_DOFS, _LADDER_DOFS = 12, 24
# A block has at most this many states, or this many for each coordinate if that is more.
_MOST_STATES, _MOST_STATES_PER_DOF = 400, 40
# With a limit on states, a block may get up to this many times its even share.
_UNEVEN = 1.4
# Weights on the squared motion misses, at the scored heading and at any, by which choices are shortlisted.
_MOTION_WEIGHTS = ((1.0, 0.1), (0.05, 0.0), (20.0, 0.0))


@dataclass(frozen=True)
class Goal:
    """What is asked of a fit. With no `tolerance`, it is the best model within `max_states`."""

    max_states: int | None
    tolerance: float | None
    pair_tolerance: float | None = None

    @property
    def pair_emphasis(self) -> float | None:
        """How many times more a pair's relative error counts than the overall errors."""
        return self.pair_tolerance and (self.tolerance or DEFAULT_TOLERANCE) / self.pair_tolerance


@dataclass(frozen=True, eq=False)
class BlockFit:
    """One block at one order; `states` counts every copy."""

    order: int
    subtask: Subtask
    arrays: Arrays

    @cached_property
    def factor(self) -> Factor:
        return block_tasks.factor_in(self.arrays)

    @cached_property
    def states(self) -> int:
        return len(self.arrays["block"]) * self.factor.states

    @cached_property
    def errors(self) -> Errors:
        return Errors(*self.arrays["errors"].tolist())

    def loss(self, weights: tuple[float, float] = _MOTION_WEIGHTS[0]) -> float:
        impedance, any_motion, scored_motion = self.errors
        return impedance**2 + weights[0] * scored_motion**2 + weights[1] * any_motion**2


@dataclass(frozen=True, eq=False)
class Joined:
    """One fit of each block. `error` is the largest of those that the goal bounds, against the whole data."""

    fits: tuple[BlockFit, ...]
    error: float

    @property
    def states(self) -> int:
        return sum(fit.states for fit in self.fits)

    @property
    def impedance_error(self) -> float:
        return float(np.linalg.norm([fit.errors.impedance for fit in self.fits]))


class BlockFits:
    """Asks the runner for fits, and keeps them all.

    Attributes
    ----------
    copies, sizes
        Of each block: how many times it occurs, and its number of coordinates.
    is_array
        Whether the problem is too large to fit every order in turn.
    forecasts
        For each block, the impedance error of its starting fit at each order from 0.
    made
        Each block's fits. The first has no states.
    joined
        The whole models scored so far.
    """

    def __init__(self, problem: Problem, goal: Goal, runner: Runner) -> None:
        self.problem, self.goal, self.runner = problem, goal, runner
        many_dofs = bool(problem.reference.radiates.sum() > _LADDER_DOFS)
        # Pairs lose their meaning in rotated coordinates. And each copy of a block needs two states.
        for rotate in (goal.pair_tolerance is None, False):
            arguments = goal.tolerance or DEFAULT_TOLERANCE, goal.pair_emphasis, rotate
            finding = Subtask(block_tasks.find_blocks, arguments, long=many_dofs)
            self.copies, self.sizes = runner([finding])[0]["shapes"].T.tolist()
            if 2 * self.copies[0] <= (goal.max_states or np.inf):
                break
        entries = sum(size**2 for size in self.sizes)
        self.is_array = many_dofs or entries > _FEW_DOFS**2
        # An array that is one block takes all the states that it is given.
        order_is_open = not self.is_array or len(self.sizes) > 1 or goal.tolerance is not None
        self._starts = [
            Subtask(
                block_tasks.start_block,
                (index, self.highest_order(size), goal.pair_emphasis, order_is_open),
                (finding,),
                self.is_array,
            )
            for index, size in enumerate(self.sizes)
        ]
        self.forecasts = [start["forecast"] for start in runner(self._starts)]
        self.made: list[list[BlockFit]] = [[] for _ in self.sizes]
        self.joined: dict[tuple[BlockFit, ...], Joined] = {}
        self._responses: dict[BlockFit, Array] = {}
        self.fit((block, 0, None) for block in range(len(self.sizes)))

    def highest_order(self, size: int) -> int:
        """Of a block with so many coordinates."""
        if self.is_array and self.goal.max_states:
            share = self.goal.max_states * size / np.dot(self.copies, self.sizes)
            return int(min(self.goal.max_states, _UNEVEN * share + 20))
        return max(_MOST_STATES, _MOST_STATES_PER_DOF * size)

    def fit(self, requests: Iterable[tuple[int, int, BlockFit | None]], states: int = 0) -> None:
        """Each request is a block, an order, and a fit to grow from or None. They aim at so many `states`."""
        ordered = sorted(requests, key=lambda request: -work(self.sizes[request[0]], request[1]))
        subtasks = [
            Subtask(
                block_tasks.fit_block,
                (order, self.goal.pair_emphasis),
                (smaller.subtask if smaller else self._starts[block],),
                long=self.is_array and order > 0,
            )
            for block, order, smaller in ordered
        ]
        if states:
            tracker().begin(states, sum(work(self.sizes[block], order) for block, order, _ in ordered))
        for (block, order, _), subtask, arrays in zip(ordered, subtasks, self.runner(subtasks), strict=True):
            self.made[block].append(BlockFit(order, subtask, arrays))

    def shortlist(self, most_states: int) -> list[tuple[BlockFit, ...]]:
        """The choices of one fit for each block that may be the best of their size, the largest first."""
        states, choices = [[fit.states for fit in own] for own in self.made], []
        for weights in _MOTION_WEIGHTS:
            best = Allocations.of(states, [[fit.loss(weights) for fit in own] for own in self.made])
            for options in best.options[(best.states <= most_states) & (best.states > 0)]:
                choices.append(tuple(own[option] for own, option in zip(self.made, options, strict=True)))
        if not choices:
            # Where no fit improves on none, a model has to have states all the same.
            bare = [own[0] for own in self.made]
            for block, own in enumerate(self.made):
                choices += [
                    (*bare[:block], fit, *bare[block + 1 :]) for fit in own if 0 < fit.states <= most_states
                ]
        return sorted(dict.fromkeys(choices), key=lambda fits: -sum(fit.states for fit in fits))

    def join(self, fits: Sequence[BlockFit]) -> Joined:
        """Score the whole model against the whole data."""
        fits, reference = tuple(fits), self.problem.reference
        if fits not in self.joined:
            for fit in set(fits) - set(self._responses):
                response = fit.factor.memory(reference.omega / reference.omega[-1]) if fit.states else None
                self._responses[fit] = self._zeros(fit) if response is None else response.transpose(2, 0, 1)
            bases = [joining.in_si(self.problem, fit.arrays["block"]) for fit in fits]
            memory = symmetry.joined([self._responses[fit] for fit in fits], bases)
            impedance = memory + 1j * reference.omega[:, None, None] * self._added_mass_inf(fits)
            errors = [
                reference.impedance_error(impedance),
                reference.rao_error(reference.rao_of(impedance)) or 0,
            ]
            if reference.seas:
                errors = [reference.worst_error(self.model(Joined(fits, np.nan)))]
            if self.goal.pair_emphasis:
                errors.append(self.goal.pair_emphasis * reference.worst_pair(impedance)[0])
            self.joined[fits] = Joined(fits, max(errors))
        return self.joined[fits]

    def _zeros(self, fit: BlockFit) -> Array:
        return np.zeros((len(self.problem.reference.omega), *fit.arrays["added_mass"].shape))

    def most_accurate(self) -> Joined:
        return min(self.joined.values(), key=lambda joined: (joined.error, joined.states))

    def smallest_within(self, tolerance: float) -> Joined | None:
        within = [joined for joined in self.joined.values() if joined.error <= tolerance]
        return min(within, key=lambda joined: (joined.states, joined.error), default=None)

    def model(self, joined: Joined) -> RadiationModel:
        blocks, factors = [fit.arrays["block"] for fit in joined.fits], [fit.factor for fit in joined.fits]
        return joining.model_of(self.problem, blocks, factors, self._added_mass_inf(joined.fits))

    def _added_mass_inf(self, fits: Sequence[BlockFit]) -> Array:
        blocks, changes = [fit.arrays["block"] for fit in fits], [fit.arrays["added_mass"] for fit in fits]
        return joining.added_mass_inf(self.problem, blocks, changes)
