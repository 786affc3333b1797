"""Share a budget of states among the blocks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radcore.core.hydro import Array


@dataclass(frozen=True, eq=False)
class Allocations:
    """The choices of one option for each block that no other choice beats in both states and loss.

    Attributes
    ----------
    states, losses
        Their sums over the blocks; states rise and losses fall.
    options
        [choice, block].
    """

    states: Array
    losses: Array
    options: Array

    @classmethod
    def of(
        cls, states: Sequence[Sequence[int] | Array], losses: Sequence[Sequence[float] | Array]
    ) -> "Allocations":
        """From each block's options, by dynamic programming over the blocks."""
        total, loss, options = np.zeros(1, dtype=int), np.zeros(1), np.zeros((1, 0), dtype=int)
        for own_states, own_losses in zip(states, losses, strict=True):
            total, loss = np.add.outer(total, own_states).ravel(), np.add.outer(loss, own_losses).ravel()
            order = np.lexsort((loss, total))
            kept = order[loss[order] < np.minimum.accumulate(np.r_[np.inf, loss[order][:-1]])]
            earlier, own = np.divmod(kept, len(own_states))
            total, loss, options = total[kept], loss[kept], np.column_stack([options[earlier], own])
        return cls(total, loss, options)
