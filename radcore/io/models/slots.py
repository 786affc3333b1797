"""Where named DOFs sit in the simulators' layout: six for each body, then its generalised modes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radcore.core.hydro import RIGID_MODES, Array, mode_of

_RANK = {mode.lower(): k for k, mode in enumerate(RIGID_MODES)}


@dataclass(frozen=True, eq=False)
class Slots:
    """`index` is each DOF's place, and `counts` the number of places that each body has."""

    index: Array
    counts: list[int]

    @classmethod
    def of(cls, dofs: Sequence[str]) -> "Slots":
        owners = [dof.rpartition("__")[0] for dof in dofs]
        index, counts = np.zeros(len(dofs), dtype=int), list[int]()
        for body in dict.fromkeys(owners):
            count = 6
            for k in (k for k, owner in enumerate(owners) if owner == body):
                mode = mode_of(dofs[k]).lower()
                numbered = re.fullmatch(r"mode(\d{1,3})", mode)
                rank = _RANK.get(mode, max(count, int(numbered[1]) - 1) if numbered else count)
                index[k], count = sum(counts) + rank, max(count, rank + 1)
            counts.append(count)
        return cls(index, counts)

    @property
    def size(self) -> int:
        return sum(self.counts)

    def spread(self, values: Array, *axes: int) -> Array:
        """`values` with zeros in the places, along these axes, that no DOF fills."""
        for axis in axes:
            moved = np.moveaxis(values, axis, 0)
            wide = np.zeros((self.size, *moved.shape[1:]), dtype=values.dtype)
            wide[self.index] = moved
            values = np.moveaxis(wide, 0, axis)
        return values

    def padding_notes(self) -> list[str]:
        modes = [RIGID_MODES[k] if k < 6 else f"Mode{k + 1}" for count in self.counts for k in range(count)]
        if not (empty := np.delete(modes, self.index).tolist()):
            return []
        names = ", ".join(dict.fromkeys(empty))
        return [f"the model lacks {len(empty)} of the file's {self.size} DOFs ({names}): hold them fixed"]
