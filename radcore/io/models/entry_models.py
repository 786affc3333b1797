"""One small system for each entry of K, which is the only form that WEC-Sim and MSS load."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from radcore.accuracy.rao import rao_error
from radcore.core.hydro import Array
from radcore.core.modal import modal_matrices
from radcore.core.model import RadiationModel
from radcore.lti.gramians import controllability
from radcore.lti.system import System
from radcore.lti.truncation import balance
from radcore.prepare.reference import Reference

# In units of each DOF's peak |K|: a part this small is round-off.
_ROUND_OFF = 1e-12
# Up to this many states the entries are exact copies, which keeps a passive model passive.
_EXACT_STATES = 2000
# Beyond it they are truncated, at ever smaller shares of the tolerance until the RAO barely moves.
_TRUNCATIONS = (1e-2, 2e-3, 2e-4, 1e-5)


@dataclass(frozen=True, eq=False)
class Entry:
    """c (sI - a)^-1 b, with b and c as vectors."""

    a: Array
    b: Array
    c: Array

    def at_rest(self) -> float:
        """K(0)."""
        return float(-self.c @ np.linalg.solve(self.a, self.b))

    def kernel(self, step: float, count: int) -> Array:
        """c exp(a t) b at `count` times from 0."""
        states, advance = self.b[:, None], linalg.expm(self.a * step)
        while states.shape[1] < count:
            states, advance = np.hstack([states, advance @ states]), advance @ advance
        return self.c @ states[:, :count]


def entry_by_entry(
    model: RadiationModel,
    reference: Reference,
    tolerance: float,
    check: Callable[[Entry], None] | None = None,
) -> tuple[dict[tuple[int, int], Entry], bool]:
    """The model without D as one system for each (force, motion), and whether that is exact.

    `check` sees each entry as it is made, and may refuse it. All of a large farm would take hours.
    """
    weights, omega = reference.weights, reference.omega
    states = sum(own.size for own in entry_states(model, weights).values())
    if states <= _EXACT_STATES or model.poles.real.max() >= 0:
        return split(model, weights, check=check), True
    error = rao_error(reference, reference.rao_of(model.impedance(omega)))
    for share in _TRUNCATIONS:
        entries = split(model, weights, share * tolerance, check)
        short = RadiationModel(*join(entries, len(weights)), model.D, model.added_mass_inf, model.dofs)
        after = rao_error(reference, reference.rao_of(short.impedance(omega)))
        if error is None or after is None or after <= error + tolerance / 10:
            break
    return entries, False


def growth_notes(program: str, model: RadiationModel, entries: Iterable[Entry], exact: bool) -> list[str]:
    """What the split costs, if anything."""
    total = sum(entry.b.size for entry in entries)
    how = "" if exact else ", after balanced truncation of each entry"
    note = f"{program} takes one model for each entry, so {model.states} states become {total}{how}"
    return [] if exact and total == model.states else [note]


def entry_states(model: RadiationModel, weights: Array) -> dict[tuple[int, int], Array]:
    """For each (force, motion), the states of the blocks of A that join the two."""
    if model.states == 0:
        return {}
    count, labels = connected_components(model.sparse_abc[0], directed=False)
    member = sparse.csr_array(
        (np.ones(model.states), (labels, np.arange(model.states))), (count, model.states)
    )
    inward, outward = (np.sqrt(member @ (part * weights) ** 2) for part in (model.B, model.C.T))
    floor = _ROUND_OFF * np.abs(model.poles.real).min()
    found = {}
    for i, j in np.ndindex(len(weights), len(weights)):
        if (joins := outward[:, i] * inward[:, j] > floor).any():
            found[i, j] = np.flatnonzero(joins[labels])
    return found


def split(
    model: RadiationModel, weights: Array, error: float = 0.0, check: Callable[[Entry], None] | None = None
) -> dict[tuple[int, int], Entry]:
    """The model entry by entry: exactly, or each by balanced truncation to a scaled `error`."""
    a, entries = model.sparse_abc[0], {}
    factors: dict[tuple[str, int, bytes], Array] = {}

    def gramian_factor(side: str, dof: int, own: Array, block: Array, vector: Array) -> Array:
        """Entries with the same states and DOF share it."""
        key = (side, dof, own.tobytes())
        if key not in factors:
            scaled = weights[dof] * vector[:, None]
            root = controllability(System(block, scaled, scaled.T, np.zeros((1, 1))))
            factors[key] = root @ np.eye(root.shape[1]) / weights[dof]
        return factors[key]

    for (i, j), own in entry_states(model, weights).items():
        if error and 2 * own.size > model.states:
            # All the states of a shared model, so that its gramians are solved once for each DOF.
            own, entry = np.arange(model.states), Entry(model.A, model.B[:, j], model.C[i])
        else:
            entry = Entry(a[own][:, own].toarray(), model.B[own, j], model.C[i, own])
        if error:
            roots = (
                gramian_factor("b", j, own, entry.a, entry.b),
                gramian_factor("c", i, own, entry.a.T, entry.c),
            )
            entry = _truncated(entry, *roots, error / (weights[i] * weights[j]))
        if check:
            check(entry)
        if entry.b.size:
            entries[i, j] = entry
    return entries


def _truncated(entry: Entry, input_root: Array, output_root: Array, error: float) -> Entry:
    """Without the states whose Hankel singular values are below `error`, given the gramians' factors."""
    system = System(entry.a, entry.b[:, None], entry.c[None], np.zeros((1, 1)))
    order = np.count_nonzero(linalg.svdvals(output_root.T @ input_root) > error)
    if order == 0:
        return Entry(np.zeros((0, 0)), np.zeros(0), np.zeros(0))
    kept = balance(system, input_root, output_root, int(order)).system
    a, b, c = modal_matrices(kept.a, kept.b, kept.c)
    short = Entry(a.toarray(), b[:, 0], c[0])
    # A free DOF's slow motion is very sensitive to K(0), so one more state puts that back.
    rate = np.linalg.norm(short.a) / np.sqrt(order)
    lost = (entry.at_rest() - short.at_rest()) * rate
    gain = np.sqrt(abs(lost))
    return Entry(
        linalg.block_diag(short.a, -rate), np.r_[short.b, gain], np.r_[short.c, np.sign(lost) * gain]
    )


def join(entries: dict[tuple[int, int], Entry], size: int) -> tuple[Any, Any, Any]:
    """The block-diagonal (A, B, C) of the entries, as WEC-Sim assembles it."""
    n = sum(entry.b.size for entry in entries.values())
    if n == 0:
        return np.zeros((0, 0)), np.zeros((0, size)), np.zeros((size, 0))
    forces, motions = np.repeat(list(entries), [entry.b.size for entry in entries.values()], axis=0).T
    b, c = (np.concatenate([getattr(entry, part) for entry in entries.values()]) for part in "bc")
    return (
        sparse.csr_array(sparse.block_diag([sparse.coo_array(entry.a) for entry in entries.values()])),
        sparse.csr_array((b, (np.arange(n), motions)), shape=(n, size)),
        sparse.csr_array((c, (forces, np.arange(n))), shape=(size, n)),
    )
