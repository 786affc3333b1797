"""The limit of ever finer meshes, from the three finest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from radcore.assess.cases.case import Case
from radcore.assess.cases.differences import distance
from radcore.assess.cases.richardson import Trend, extrapolated, trend
from radcore.core.hydro import Array
from radcore.prepare.reference import MIN_FREQUENCIES, Reference


@dataclass(frozen=True, eq=False)
class Limit:
    """What three meshes say of an infinitely fine one.

    Attributes
    ----------
    case
        The extrapolated coefficients, excitation, mass and stiffness. Motions and power follow from these,
        as a resonance that moves with the mesh is far from linear in the panel size.
    meshes, sizes
        The three meshes, coarse to fine, and their relative panel sizes.
    trends
        Of the "coefficients" and, where there are any, the "motions".
    doubt
        How far the meshes still lie apart, if the coefficients do not converge; else 0.
    """

    case: Case
    meshes: Sequence[Case]
    sizes: Sequence[float]
    trends: dict[str, Trend]
    doubt: float


def limit_of(meshes: Sequence[Case]) -> Limit | None:
    """From three meshes, coarse to fine. None if their bands do not overlap."""
    omega = max((mesh.omega for mesh in reversed(meshes)), key=len)
    omega = omega[np.all([mesh.covers(omega) for mesh in meshes], axis=0)]
    if omega.size < MIN_FREQUENCIES:
        return None
    panels = [mesh.panels or 0 for mesh in meshes]
    sizes = [count**-0.5 for count in panels] if 0 < panels[0] < panels[1] < panels[2] else [4.0, 2.0, 1.0]
    data = [mesh.reference_at(omega) for mesh in meshes]
    finest, trusted = data[2], np.all([one.trusted for one in data], axis=0)
    weights = finest.weights * finest.radiates * finest.emphasis * trusted
    # As in `distance`, the added mass's level and the rest each count beside their own size.
    levels = [one.hydro.added_mass.mean(axis=0) for one in data]
    rests = [
        one.hydro.impedance - 1j * omega[:, None, None] * own for one, own in zip(data, levels, strict=True)
    ]
    parts = [_relative([_weighted(z, weights) for z in rests]), _relative([a * finest.scale for a in levels])]
    trends = {"coefficients": trend(list(np.hstack(parts)), sizes)}
    if finest.rao is not None and all(one.rao is not None for one in data):
        peak = np.where(finest.moving, (finest.rao * trusted).max(axis=0, initial=1e-300), np.inf)
        trends["motions"] = trend([one.rao * trusted / peak for one in data], sizes)
    rest, level = extrapolated(rests, trend(parts[0], sizes)), extrapolated(levels, trend(parts[1], sizes))
    limits: dict[str, Any] = {"added_mass": level + rest.imag / omega[:, None, None], "damping": rest.real}
    for name in ("mass", "stiffness"):
        matrices = [getattr(one.hydro, name) for one in data]
        if all(matrix is not None for matrix in matrices):
            limits[name] = extrapolated(matrices, trend([m * finest.scale for m in matrices], sizes))
    limits |= _excitation_limit(data, weights, sizes)
    case = replace(meshes[2].with_data(replace(finest.hydro, **limits)), name="the limit", panels=None)
    unsettled = {"oscillates": meshes[1:2], "diverges": meshes[:2]}.get(trends["coefficients"].behaviour, ())
    doubt = max((distance(mesh, meshes[2]).worst for mesh in unsettled), default=0.0)
    return Limit(case, meshes, sizes, trends, doubt)


def _excitation_limit(data: Sequence[Reference], weights: Array, sizes: Sequence[float]) -> dict[str, Array]:
    """At the heading that counts, which is the only one that all three need to have."""
    forces, whole = [one.force for one in data if one.force is not None], data[2].hydro.excitation
    if len(forces) < 3 or whole is None:
        return {}
    excitation = whole.copy()
    excitation[:, data[2].heading] = extrapolated(forces, trend([x * weights for x in forces], sizes))
    return {"excitation": excitation}


def _weighted(matrices: Array, weights: Array) -> Array:
    return matrices * weights[:, :, None] * weights[:, None, :]


def _relative(values: Sequence[Array]) -> list[Array]:
    """As vectors, over the norm of the last."""
    return [own.ravel() / (np.linalg.norm(values[-1]) + 1e-300) for own in values]
