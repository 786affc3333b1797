"""The fits made so far of each block of one problem, and the whole models that were joined from them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radcore.accuracy.criteria import errors_of
from radcore.accuracy.pairs import worst_pair
from radcore.accuracy.response import Response
from radcore.core.defaults import DEFAULT_TOLERANCE
from radcore.core.model import RadiationModel
from radcore.core.options import Goal
from radcore.core.tracking import tracker
from radcore.identify.passive import block_tasks, joining
from radcore.identify.passive.block import Block
from radcore.identify.passive.block_errors import block_error
from radcore.identify.passive.schedule import work
from radcore.identify.passive.symmetry import ALLOWANCES
from radcore.identify.passive.target import Errors
from radcore.prepare.problem import Problem
from radcore.prepare.subtasks import Runner, Subtask

# A fit of this many states needs about 20 GB, for the certificate and its check.
MOST_STATES = 15_000
# With more DOFs than four rigid bodies have, a subtask is worth sending to a worker.
MANY_DOFS = 24
# With a limit on states, a block is balanced to at most this many times its even share, and so many more.
_UNEVEN, _SPARE_STATES = 1.4, 20
# Polishing raises a draft's weighted error by about this factor, in exchange for the motions.
_POLISH_LOSS = 1.03

Orders = tuple[int, ...]


@dataclass(frozen=True)
class Scored:
    """A whole model, joined from one polished fit of each block and scored against all the data.

    Attributes
    ----------
    orders, states
        The order of each block, and the states of the whole model.
    error
        The largest of the errors that the goal bounds.
    weighted_error
        The error that the blocks' drafts minimise, summed in squares over the blocks.
    """

    orders: Orders
    states: int
    error: float
    weighted_error: float


class BlockFits:
    """Splits a problem into blocks, asks the runner for their fits, and scores whole models.

    Attributes
    ----------
    blocks
        Each with the errors of its drafts.
    scored
        The whole models so far, by their blocks' orders.
    overstatement
        The expected ratio of a model's weighted error to its error.
    broken_symmetry
        The error that treating a near-symmetry as exact leaves to any model of these blocks.
    has_junk
        Whether a DOF's data are so poor that the fit gives it less weight than the score does.
    is_long
        Whether the fits take long, as an array's do.
    """

    def __init__(
        self, problem: Problem, goal: Goal, runner: Runner, allowance: float = ALLOWANCES[0]
    ) -> None:
        self.problem, self.runner = problem, runner
        self.scored: dict[Orders, Scored] = {}
        self._caused: dict[tuple[int, int], float] = {}
        reference = problem.reference
        self._pair_emphasis = (
            goal.pair_tolerance and (goal.tolerance or DEFAULT_TOLERANCE) / goal.pair_tolerance
        )
        self.is_long = bool(reference.radiates.sum() > MANY_DOFS)
        # Pairs lose their meaning in rotated coordinates. And each copy of a block needs two states.
        for rotate in (goal.pair_tolerance is None, False):
            finding = Subtask(
                block_tasks.find_blocks, (self._pair_emphasis, allowance, rotate), long=self.is_long
            )
            (found,) = runner([finding])
            self._bases = block_tasks.blocks_of(found)
            if 2 * len(self._bases[0]) <= (goal.max_states or np.inf):
                break
        self.overstatement, self.broken_symmetry = float(found["overstatement"]), float(found["dropped"])
        self._starts = []
        self.has_junk = bool(found["has_junk"])
        for index, basis in enumerate(self._bases):
            share = basis.shape[2] / reference.radiates.sum()
            limit = min(goal.max_states or MOST_STATES, MOST_STATES)
            states = int(min(limit, _UNEVEN * share * limit + _SPARE_STATES))
            arguments = self._pair_emphasis, index, states, goal.tolerance
            self._starts.append(Subtask(block_tasks.start_block, arguments, (finding,), self.is_long))
        self.blocks = []
        for basis, started in zip(self._bases, runner(self._starts), strict=True):
            copies, _, size = basis.shape
            # A block of n states has about 2 n size unknowns, and each sample gives it 2 size^2 numbers.
            most_states = min(len(reference.omega) * size, MOST_STATES)
            floor = float(started["floor"])
            least_error, ratio = 0.0 if reference.seas else floor, _POLISH_LOSS / self.overstatement
            self.blocks.append(
                Block(copies, size, started["forecast"], floor, most_states, least_error, ratio)
            )

    def states(self, orders: Sequence[int]) -> int:
        """The states of the whole model whose blocks have these orders."""
        return sum(block.copies * order for block, order in zip(self.blocks, orders, strict=True))

    def is_drafted(self, orders: Orders) -> bool:
        return all(
            not order or order in block.drafts for block, order in zip(self.blocks, orders, strict=True)
        )

    def combined_error(self, orders: Orders) -> float:
        """The errors that the blocks are expected to cause at these orders, summed in squares."""
        return float(
            np.linalg.norm([block.error_at(order) for block, order in zip(self.blocks, orders, strict=True)])
        )

    def most_accurate(self) -> Scored:
        return min(self.scored.values(), key=lambda model: (model.error, model.states))

    def forget(self) -> None:
        """Let the predictions start afresh, as in a new search. No fit has to be made again."""
        for block in self.blocks:
            block.drafts.clear()
            block.caused.clear()

    def draft(self, orders: Orders) -> None:
        """Make the drafts at these orders, and those that they start from."""
        while not self.is_drafted(orders):
            self.draft_towards(orders)

    def draft_towards(self, orders: Orders) -> None:
        """Make the next draft that each block needs on its way to its order."""
        steps = tuple(
            order and block.next_draft(order) for block, order in zip(self.blocks, orders, strict=True)
        )
        due = [index for index, order in enumerate(steps) if order and order not in self.blocks[index].drafts]
        for index, arrays in self._run(steps, due, polish=False).items():
            self.blocks[index].drafts[steps[index]] = max(float(arrays["errors"][0]), 1e-15)

    def score(self, orders: Orders) -> Scored:
        """Polish the drafts at these orders, and score the whole model."""
        self.draft(orders)
        if orders not in self.scored:
            self.scored[orders] = self._scored(orders)
            tracker().end(self.scored[orders].states, self.scored[orders].error)
        for index, order in enumerate(orders):
            if order:
                self.blocks[index].caused[order] = self._caused[index, order]
        return self.scored[orders]

    def _scored(self, orders: Orders) -> Scored:
        fits = self._run(orders, range(len(orders)), polish=True)
        response = Response.of(self.problem.reference, self._joined(fits))
        errors = list(errors_of(response).values())
        if self._pair_emphasis:
            errors.append(self._pair_emphasis * worst_pair(response.reference, response.impedance)[0])
        error, squares = float(np.nan_to_num(np.max(errors), nan=1e100)), 0.0
        for index, fit in fits.items():
            order, block = orders[index], self.blocks[index]
            squares += (block.drafts[order] if order else block.forecast[0]) ** 2
            if (index, order) not in self._caused:
                caused = block_error(response, self._bases[index], Errors(*fit["errors"].tolist()))
                self._caused[index, order] = float(np.clip(np.nan_to_num(caused, nan=np.inf), 1e-15, 1e15))
        return Scored(orders, response.model.states, max(error, 1e-15), float(np.sqrt(squares)))

    def model(self, orders: Orders) -> RadiationModel:
        """The whole model, from the polished fits at these orders."""
        return self._joined(self._run(orders, range(len(orders)), polish=True))

    def _joined(self, fits: dict[int, block_tasks.Arrays]) -> RadiationModel:
        in_order = [fits[index] for index in sorted(fits)]
        factors, changes = map(block_tasks.factor_in, in_order), (fit["added_mass"] for fit in in_order)
        return joining.model_of(self.problem, self._bases, list(factors), list(changes))

    def _run(self, orders: Orders, indices: Sequence[int], polish: bool) -> dict[int, block_tasks.Arrays]:
        """The fits of some of the blocks, by their index."""
        works = {index: work(self.blocks[index].size, orders[index]) for index in indices}
        # The longest first, so that the threads end together.
        indices = sorted(indices, key=lambda index: -works[index])
        tracker().begin(self.states(orders), sum(works.values()))
        results = self.runner([self._subtask(index, orders[index], polish) for index in indices])
        return dict(zip(indices, results, strict=True))

    def _subtask(self, index: int, order: int, polish: bool) -> Subtask:
        """A polish starts from its draft, and a draft from another draft or else from the truncation."""
        source = order if polish else self.blocks[index].source(order)
        needs = self._starts[index], *([self._subtask(index, source, polish=False)] if source else [])
        arguments = self._pair_emphasis, order, polish
        return Subtask(block_tasks.fit_block, arguments, needs, self.is_long and order > 0)
