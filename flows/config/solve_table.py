"""The study file's `[solve]` table, and the cases that its meshes make."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from radcore.core.errors import InputError
from radcore.core.hydro import RIGID_MODES, Array
from radcore.flows.config.tables import Count, Finite, Positive, Several, Table, Text
from radcore.prepare.filling import GRID_POINTS
from radcore.solve.layout import Layout, PlacedHull
from radcore.solve.lids import lid_of
from radcore.solve.meshes import check_apart, read_hull

_MOST_FREQUENCIES = 5000
_Place = Annotated[list[Finite], Field(min_length=2, max_length=2)]


class SolveBody(Table):
    name: Annotated[str, Field(pattern=r"^\w([\w -]*\w)?$")] = "body"
    mesh: Annotated[Several[Text], Field(min_length=1)]
    positions: Annotated[list[_Place], Field(min_length=1)] = [[0.0, 0.0]]
    centre_of_gravity: Annotated[list[Finite], Field(min_length=3, max_length=3)]
    dofs: Annotated[Several[Text], Field(min_length=1)] = list(RIGID_MODES)
    lid: bool = True

    @field_validator("dofs")
    @classmethod
    def _rigid(cls, dofs: list[str]) -> list[str]:
        asked = {dof.capitalize() for dof in dofs}
        if unknown := asked - set(RIGID_MODES):
            raise InputError(f"there is no DOF {min(unknown).lower()!r}", "Choose from surge to yaw.")
        return [mode for mode in RIGID_MODES if mode in asked]

    @property
    def names(self) -> list[str]:
        count = len(self.positions)
        return [self.name] if count == 1 else [f"{self.name}{k + 1}" for k in range(count)]


class Solve(Table):
    band: Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = None
    frequencies: Literal["auto"] | Count | list[Positive] = "auto"
    headings: Several[Finite] = [0.0]
    water_depth: Annotated[float, Field(gt=0)] = np.inf
    rho: Positive = 1025.0
    g: Positive = 9.81
    method: Literal["direct", "indirect"] = "direct"
    bodies: Annotated[list[SolveBody], Field(min_length=1)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        listed = isinstance(self.frequencies, list)
        if not listed and not (self.band and self.band[0] < self.band[1]):
            raise InputError("there is no band", "Give band = [LOW, HIGH] in rad/s, or list the frequencies.")
        count = len(set(self.frequencies)) if isinstance(self.frequencies, list) else self.frequencies
        if count != "auto" and not 0 < int(count) <= _MOST_FREQUENCIES:
            raise InputError(f"has {count} frequencies", f'Give 1 to {_MOST_FREQUENCIES}, or "auto".')
        names = [name for body in self.bodies for name in body.names]
        if wrong := [name for name in names if names.count(name) > 1 or "__" in name]:
            raise InputError(f"{wrong[0]!r} cannot name a body", "Give each its own name, without __ in it.")
        if len({len(body.mesh) for body in self.bodies} - {1}) > 1:
            raise InputError(
                "the bodies' lists of meshes differ in length", "Give one mesh, or one for each case."
            )
        varied = max(self.bodies, key=lambda body: len(body.mesh)).mesh
        if len(set(varied)) < len(varied):
            raise InputError("a mesh is listed twice", "List each once, as it names its case.")
        return self

    @property
    def grid(self) -> Array:
        """The frequencies to solve, or for "auto" to choose from. Rounded, since they go into keys."""
        if isinstance(self.frequencies, list):
            return np.unique(self.frequencies)
        low, high = self.band or (0.0, 0.0)
        even = np.linspace(low, high, GRID_POINTS if self.frequencies == "auto" else self.frequencies)
        return np.array([float(f"{omega:.12g}") for omega in even])


@dataclass(frozen=True)
class MeshCase:
    """One layout to solve. `source` is the mesh that tells it from the others."""

    source: str
    layout: Layout


def mesh_cases(solve: Solve, folder: str) -> list[MeshCase]:
    """One for each entry of the lists of meshes. Every mesh is read and checked."""
    varied, cases = max(solve.bodies, key=lambda body: len(body.mesh)), []
    alone = sum(len(body.positions) for body in solve.bodies) == 1
    headings = tuple(float(np.radians(degrees)) for degrees in sorted(set(solve.headings)))
    for k, source in enumerate(varied.mesh):
        placed = []
        for body in solve.bodies:
            hull = read_hull(
                Path(folder, Path(body.mesh[k % len(body.mesh)]).expanduser()), solve.water_depth
            )
            lid = lid_of(hull) if body.lid else None
            for name, (x, y) in zip(body.names, body.positions, strict=True):
                # A mesh's symmetry is of use only while it lies alone at the origin.
                shift = None if alone and x == y == 0 else (x, y, 0.0)
                own, cover = (hull.whole(shift), lid and lid.whole(shift)) if shift else (hull, lid)
                centre = tuple(np.add(body.centre_of_gravity, (x, y, 0.0)).tolist())
                placed.append(PlacedHull(name, own, cover, centre, tuple(body.dofs)))
        check_apart([body.hull for body in placed], [body.name for body in placed])
        layout = Layout(tuple(placed), headings, solve.water_depth, solve.rho, solve.g, solve.method)
        cases.append(MeshCase(str(Path(folder, Path(source).expanduser()).absolute()), layout))
    return cases
