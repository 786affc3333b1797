"""The scales and the external matrices of a WAMIT run, from whichever of its files state them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from radcore.core.errors import InputError
from radcore.core.hydro import Array
from radcore.io.files.fortran import open_text
from radcore.io.files.text import sibling
from radcore.io.solvers.raw import ReadOptions
from radcore.io.solvers.wamit_frc import ForceControl, FreeBody, read_force_control
from radcore.io.solvers.wamit_header import Header, read_external, read_header


@dataclass(frozen=True)
class Inputs:
    """In the file's units. Each block of `external` is [mass, damping or stiffness; force; motion]."""

    rho: float
    g: float
    length: float
    external: list[Array]


def read_inputs(path: Path, header: Header, options: ReadOptions) -> Inputs:
    """The .mmx says what the run used, so it comes before the .frc. Its older form has the mass alone."""
    control = _force_control(path, options)
    blocks: list[Array] = []
    per_density: list[bool] = []
    if found := sibling(path, ".mmx"):
        mmx = open_text(found)
        blocks, per_density = read_external(mmx, read_header(mmx))
    floating = None if any(per_density) else _mean_density(blocks, header)
    rho, g, length = options.scales(
        rho=header.rho or control.rho, g=header.g, length=header.length, body_density=floating
    )
    external = [block * (rho if over_rho else 1) for block, over_rho in zip(blocks, per_density, strict=True)]
    states_matrices = any(not isinstance(part, FreeBody) for part in control.parts)
    if not blocks or (all(per_density) and states_matrices):
        external = _from_control(control, header, rho) or external
    return Inputs(rho, g, length, external)


def _force_control(path: Path, options: ReadOptions) -> ForceControl:
    """The coefficients do not depend on it, so damage to it does not stop the reading."""
    if found := sibling(path, ".frc"):
        try:
            return read_force_control(found)
        except InputError as error:
            place = ", ".join(filter(None, (Path(error.file or found).name, error.place)))
            options.notes.append(
                f"left out the density and matrices of {found.name} ({place}: {error.cause})"
            )
    return ForceControl()


def _from_control(control: ForceControl, header: Header, rho: float) -> list[Array]:
    """A free body needs its volume. Radii of zero are placeholders."""
    blocks = []
    for k, part in enumerate(control.parts):
        if isinstance(part, FreeBody):
            body = header.bodies[k] if k < len(header.bodies) else None
            if body is None or body.volume is None or body.buoyancy is None or not part.radii.any():
                return []
            part = part.matrices(rho * body.volume, body.buoyancy)
        blocks.append(part)
    return blocks


def _mean_density(blocks: list[Array], header: Header) -> float | None:
    """The bodies' mass over their displaced volume."""
    volumes = [body.volume or 0.0 for body in header.bodies]
    if len(blocks) != len(volumes) or not any(volumes):
        return None
    return float(np.sum([block[0, 2, 2] for block in blocks]) / sum(volumes))
