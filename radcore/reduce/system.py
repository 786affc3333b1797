"""A model in scaled DOFs, where every force and motion counts alike."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from radcore.hydro import Array
from radcore.modal import modal_matrices
from radcore.model import RadiationModel


@dataclass(frozen=True, eq=False)
class System:
    """x' = a x + b u, y = c x + d u. The first three are all dense or all sparse."""

    a: Any
    b: Any
    c: Any
    d: Array

    @classmethod
    def scaled(cls, model: RadiationModel, weights: Array) -> "System":
        """W K(s) W, sparse."""
        (a, b, c), w = model.sparse_abc, sparse.diags_array(weights)
        return cls(a, sparse.csr_array(b @ w), sparse.csr_array(w @ c), model.D * np.outer(weights, weights))

    @property
    def states(self) -> int:
        return int(self.a.shape[0])

    @property
    def dual(self) -> "System":
        """K(s) transposed. Its controllability gramians are this system's observability gramians."""
        return System(self.a.T, self.c.T, self.b.T, self.d.T)

    def dense(self) -> "System":
        if not sparse.issparse(self.a):
            return self
        return replace(self, a=self.a.toarray(), b=self.b.toarray(), c=self.c.toarray())

    def model(self, weights: Array, like: RadiationModel) -> RadiationModel:
        """Back in SI units and in modal form, with the DOFs and A_inf of `like`."""
        a, b, c = modal_matrices(self.a, self.b, self.c)
        d = self.d / np.outer(weights, weights)
        return RadiationModel(a, b / weights, c / weights[:, None], d, like.added_mass_inf, like.dofs)
