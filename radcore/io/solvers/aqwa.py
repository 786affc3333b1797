"""AQWA's .AH1 database. In the model's units, exp(-iwt), rotations about each centre of gravity."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from radcore.core.errors import InputError
from radcore.core.hydro import Array, WaveResponse
from radcore.io.files.fortran import Text, is_row, open_text
from radcore.io.files.limits import check_shape, check_values
from radcore.io.files.text import decode
from radcore.io.solvers.raw import ReadOptions, SolverData, all_dofs, block_diagonal, numbered_bodies, point
from radcore.physics.dispersion import elevation_at

# The sections that are read, and those that only repeat them or give the zero-frequency limit.
_KNOWN = (
    *("", "GENERAL", "COG", "COB", "DISPLACEMENT", "MASS", "HYDSTIFFNESS", "ADDEDMASS", "DAMPING"),
    *("ADDEDMASS_HF", "FORCERAO", "FIDD", "DRAFT", "ADDEDMASS_LF", "DAMPING_LF"),
)


def recognises(path: Path, head: bytes) -> bool:
    keywords = re.search(r"CREATED BY AQWA|^\s*GENERAL\s*$[\d\s.EDed+-]*^\s*COG\s*$", decode(head), re.M)
    return bool(head) and (path.suffix.lower() == ".ah1" or keywords is not None)


def read(path: Path, options: ReadOptions) -> SolverData:
    text = open_text(path)
    sections = _sections(text)
    for name in ("GENERAL", "COG", "ADDEDMASS", "DAMPING"):
        if not sections.get(name):
            raise text.error(len(text.lines), f"has no {name} section")
    options.look_beside(path)
    for name, lines in sections.items():
        # Records start with whole-number indices, so a nonzero value has a point and a nonzero digit.
        if name not in _KNOWN and any(re.search(r"[1-9]\d*\.|\.0*[1-9]", text.lines[i]) for i in lines):
            options.unused.append(f"the {name} section")
    count = len(sections["COG"])
    degrees, omega = _header(text, sections[""])
    check_shape(omega.size, 6 * count, path)
    general = text.numbers(sections["GENERAL"][0])
    depth, rho, g = general[1:4] if text.lines[sections["GENERAL"][0]].split()[0].isdigit() else general[:3]

    def table(name: str, sizes: tuple[int, ...], width: int) -> tuple[Array, Array]:
        """A section's values placed by their leading indices, and which of them it gives."""
        lines = sections[name]
        records = text.records(lines, len(sizes) + width)
        starts = lines[:: max(1, len(lines) // max(1, len(records)))]
        where = tuple(text.positions(starts, records[:, k], size) for k, size in enumerate(sizes))
        check_values(float(np.prod(sizes)) * width, path, name)
        values, present = np.zeros((*sizes, width)), np.zeros(sizes, dtype=bool)
        values[where], present[where] = records[:, len(sizes) :], True
        return values, present

    def incomplete(name: str) -> InputError:
        return text.error(sections[name][-1], f"the {name} section lacks some of its records")

    def per_body(name: str, width: int) -> list:
        if not sections.get(name):
            return [None] * count
        values, present = table(name, (count,), width)
        return [row if there else None for row, there in zip(values, present, strict=True)]

    def own_blocks(name: str) -> Array | None:
        return block_diagonal([None if row is None else row.reshape(6, 6) for row in per_body(name, 36)])

    def coupled(name: str, *more: int) -> tuple[Array, Array]:
        values, present = table(name, (count, count, *more), 36)
        pairs = present.reshape(count, count, -1)
        if (pairs.any(axis=2) != pairs.all(axis=2)).any():
            raise incomplete(name)
        blocks = values.reshape(count, count, -1, 6, 6).transpose(2, 0, 3, 1, 4)
        return blocks.reshape(-1, 6 * count, 6 * count), pairs[..., 0]

    added_mass, pairs = coupled("ADDEDMASS", omega.size)
    if not pairs.all():
        options.notes.append("took for zero the blocks of bodies or couplings that it does not list")
    matrices = {}
    for name, more in (("DAMPING", (omega.size,)), ("ADDEDMASS_HF", ())):
        if sections.get(name):
            matrices[name], given_pairs = coupled(name, *more)
            if (given_pairs != pairs).any():
                raise incomplete(name)
    force = None
    if sections.get("FORCERAO"):
        values, present = table("FORCERAO", (count, degrees.size, omega.size), 12)
        if not present[pairs.diagonal()].all():
            raise incomplete("FORCERAO")
        force = (values[..., :6] * np.exp(1j * np.radians(values[..., 6:]))).transpose(2, 1, 0, 3)
        force = force.reshape(omega.size, degrees.size, -1)

    properties = zip(per_body("COG", 3), per_body("COB", 3), per_body("DISPLACEMENT", 1), strict=True)
    bodies = [
        replace(
            body,
            centre_of_gravity=point(gravity),
            centre_of_buoyancy=point(buoyancy),
            volume=None if volume is None else float(volume[0]),
        )
        for body, (gravity, buoyancy, volume) in zip(numbered_bodies([6] * count), properties, strict=True)
    ]
    native = SolverData(
        dofs=all_dofs(bodies),
        omega=omega,
        added_mass=added_mass,
        damping=matrices["DAMPING"],
        added_mass_inf=matrices["ADDEDMASS_HF"][0] if "ADDEDMASS_HF" in matrices else None,
        mass=own_blocks("MASS"),
        stiffness=own_blocks("HYDSTIFFNESS"),
        linear_damping=block_diagonal(
            [np.diag(np.zeros(6) if row is None else row) for row in per_body("FIDD", 6)]
        ),
        excitation=None if force is None else WaveResponse(omega, np.radians(degrees), force),
        bodies=bodies,
    )
    return from_aqwa(native, rho, g, depth, options, path)


def _sections(text: Text) -> dict[str, list[int]]:
    """The lines of numbers under each keyword; the header is under the empty one."""
    keywords = text.find(r"^\s*(?!NAN\s*$)[A-Z][A-Z_\d]+\s*$")
    general = next((i for i in keywords if text.lines[i].strip().upper() == "GENERAL"), 0)
    sections: dict[str, list[int]] = {}
    for start, stop in pairwise([-1, *(i for i in keywords if i >= general), len(text.lines)]):
        filled = (i for i in range(start + 1, stop) if text.lines[i].strip())
        lines = [i for i in filled if not re.match(r"\s?\*", text.lines[i]) or is_row(text.lines[i])]
        if start < 0:
            lines = lines[next((k for k, i in enumerate(lines) if is_row(text.lines[i])), len(lines)) :]
        sections.setdefault("" if start < 0 else text.lines[start].strip().upper(), []).extend(lines)
    return sections


def _header(text: Text, lines: list[int]) -> tuple[Array, Array]:
    """Headings and frequencies. Newer versions repeat them for each body."""
    values, _ = text.stream(lines)
    if values.size < 4:
        raise text.error(lines[-1] if lines else 0, "has no list of headings and frequencies")
    headings = int(values[1])
    size = 3 + headings + int(values[2])
    if values.size % size:
        raise text.error(lines[-1], f"does not list {headings} headings and {int(values[2])} frequencies")
    lists = values.reshape(-1, size)[:, 3:]
    if not np.allclose(lists, lists[0], rtol=1e-4):
        raise text.error(lines[-1], "the bodies have different frequencies or headings", "Give all the same.")
    return lists[0, :headings], lists[0, headings:]


def from_aqwa(
    native: SolverData, rho: float, g: float, depth: float, options: ReadOptions, path: Path
) -> SolverData:
    """From AQWA's time convention and phase reference (each body's own centre of gravity)."""
    options.require_units(rho, g, path)
    bodies = [replace(body, origin=body.centre_of_gravity) for body in native.bodies]
    depth = depth if depth > 0 else np.inf

    def converted(table: WaveResponse | None) -> WaveResponse | None:
        if table is None:
            return None
        places = (body.origin or (0, 0, 0) for body in bodies)
        waves = [elevation_at(x, y, table.wave_omega, table.headings, g, depth) for x, y, _ in places]
        return replace(table, values=table.values.conj() * np.repeat(np.stack(waves, -1), 6, axis=-1))

    return replace(
        native,
        weight_in_stiffness=True,
        excitation=converted(native.excitation),
        solver_rao=converted(native.solver_rao),
        rho=rho,
        g=g,
        water_depth=depth,
        bodies=bodies,
    )
