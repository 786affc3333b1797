"""ShipX Veres: coefficients in .re7, wave forces in .re8 and motions in .re1.

SI and exp(+iwt), with x aft, y to starboard and z up. Heading 0 is a head sea.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from radcore.core.errors import InputError
from radcore.core.hydro import RIGID_MODES, Array, Body, UnderWay, WaveResponse
from radcore.io.files.fortran import Text, is_row, open_text
from radcore.io.files.limits import check_shape, check_values
from radcore.io.files.text import decode, read_bytes, sibling
from radcore.io.solvers.raw import ReadOptions, SolverData, point, zero_speed
from radcore.io.solvers.rigid import with_mirror_image
from radcore.physics.dispersion import encounter_omega

_HALF_TURN = np.array([-1.0, -1, 1, -1, -1, 1])
_FLIP = np.outer(_HALF_TURN, _HALF_TURN)
_COEFFICIENTS = r"HYDRODYNAMIC\s+COEFFICIENTS"
_TITLE = rf"({_COEFFICIENTS}|TRANSFER\s+FUNCTIONS).*VERES"


@dataclass(frozen=True)
class Listing:
    """One file. `header` is rho, g, Lpp, breadth, draught, LCG (aft of midships) and VCG (above the keel)."""

    header: Array
    mass: Array
    speeds: Array
    points: Array  # [speed, (x, z)], which rotations and phases refer to
    headings: Array  # in radcore's sense
    omega: Array
    records: Array  # [speed, heading, omega, number]


def recognises(path: Path, head: bytes) -> bool:
    return re.search(_TITLE, decode(head)) is not None


def read(path: Path, options: ReadOptions) -> SolverData:
    if not re.search(_COEFFICIENTS, decode(read_bytes(path, 4096))):
        if (found := sibling(path, ".re7")) is None:
            remedy = f"Put the run's coefficients beside it as {path.stem}.re7."
            raise InputError("has no added mass and damping", remedy, path)
        path = found
    options.look_beside(path)
    listing = _listing(open_text(path), coefficients=True)
    rho, g, _, _, draught, aft, height = listing.header
    at_rest = zero_speed(listing.speeds, options, path)
    # Version 2 follows each of added mass, damping and stiffness with an additional matrix.
    matrices = listing.records[..., :-3].reshape(*listing.records.shape[:3], 3, -1, 6, 6)
    extra_mass, extra_damping, extra_stiffness = _additional(matrices[at_rest, 0], options)
    if listing.records[..., -3:].any():
        options.unused.append("the viscous roll damping")
    matrices = matrices[..., 0, :, :] * _FLIP
    if not matrices[at_rest, ..., :2, 0, 0].any():
        options.notes.append("has no added mass or damping in surge, as strip theory gives none")
    forces, motions = (_responses(sibling(path, suffix), listing, options) for suffix in (".re8", ".re1"))

    def under_way(k: int) -> UnderWay:
        # In beam seas the encounter frequency is the listed one, and all the listed ones are covered.
        beam = np.flatnonzero(np.abs(np.cos(listing.headings)) < 1e-6)[:1]
        used = beam if beam.size else np.arange(listing.headings.size)
        speed = float(listing.speeds[k])
        encounter = encounter_omega(listing.omega, listing.headings[used, None], speed, g, np.inf)
        own = matrices[k, used].reshape(-1, 3, 6, 6)
        return UnderWay(speed, np.abs(encounter).ravel(), own[:, 0], own[:, 1], forces[k], motions[k])

    x, z = listing.points[at_rest]
    gravity, origin = point([x - aft, 0, height - draught]), point([0, 0, z - draught])
    return SolverData(
        dofs=RIGID_MODES,
        omega=listing.omega,
        added_mass=matrices[at_rest, 0, :, 0],
        damping=matrices[at_rest, 0, :, 1],
        mass=listing.mass * _FLIP + extra_mass,
        linear_damping=extra_damping,
        external_stiffness=extra_stiffness,
        stiffness=matrices[at_rest, 0, 0, 2],
        weight_in_stiffness=True,
        excitation=forces[at_rest],
        solver_rao=motions[at_rest],
        under_way=[under_way(int(k)) for k in np.flatnonzero(listing.speeds)],
        rho=float(rho),
        g=float(g),
        water_depth=np.inf,
        bodies=[Body("body1", RIGID_MODES, gravity, None, float(listing.mass[0, 0] / rho), origin)],
    )


def _additional(matrices: Array, options: ReadOptions) -> Array:
    """The additional mass, damping and stiffness, if they are constant. A roll tank's are not."""
    extra = matrices[:, :, 1:].sum(axis=2) * _FLIP
    if np.allclose(extra, extra[0], rtol=1e-4, atol=0):
        return extra[0]
    options.unused.append("the additional matrices, which vary with frequency")
    return np.zeros((3, 6, 6))


def _listing(text: Text, coefficients: bool) -> Listing:
    """Loops nest as speed, heading and frequency. Every line is checked against that layout."""
    filled = [i for i, line in enumerate(text.lines) if line.strip()]
    shapes = [len(text.lines[i].split()) if is_row(text.lines[i]) else 0 for i in filled[:40]]
    # Free text comes first, and may itself be numbers: rho and g are the pair before a triple and a pair.
    first = next((k for k in range(len(shapes)) if shapes[k : k + 3] == [2, 3, 2]), None)
    first = next((k for k, count in enumerate(shapes) if count), len(filled)) if first is None else first
    lines = filled[first:]
    values, counts = text.stream(lines)
    version_2 = coefficients and counts[3:4].tolist() == [2]
    widths = [2, 3, 2, 2, 4] if version_2 else [2, 3, 2, 4]
    _check_layout(text, lines, counts[: len(widths)], np.array(widths))
    start = sum(widths)
    sizes = values[start - 4 : start]
    if sizes[3] != 6 or not ((sizes >= 1) & (sizes % 1 == 0)).all():
        raise text.error(lines[len(widths) - 1], "should count the speeds, headings, frequencies and 6 DOFs")
    n_speed, n_heading, n_omega, _ = (int(size) for size in sizes)
    record = [*[6] * (36 if version_2 else 18), 3] if coefficients else [3] * 6
    check_shape(n_omega, 6, text.path)
    check_values(n_speed * n_heading * n_omega * sum(record), text.path)
    per_speed = np.r_[5, np.tile(np.r_[1, np.tile([1, *record], n_omega)], n_heading)]
    mass_rows = [6] * 6 if coefficients else []
    _check_layout(text, lines, counts, np.r_[widths + mass_rows, np.tile(per_speed, n_speed)])

    by_speed = values[start + sum(mass_rows) :].reshape(n_speed, -1)
    by_heading = by_speed[:, 5:].reshape(n_speed, n_heading, -1)
    by_omega = by_heading[..., 1:].reshape(n_speed, n_heading, n_omega, -1)
    degrees, omega = by_heading[..., 0], by_omega[..., 0]
    if not (np.allclose(degrees, degrees[0]) and np.allclose(omega, omega[0, 0])):
        raise text.error(lines[-1], "does not list the same headings and frequencies throughout")
    return Listing(
        header=values[:7],
        mass=values[start : start + sum(mass_rows)].reshape(-1, 6),
        speeds=by_speed[:, 0],
        points=by_speed[:, 3:5],
        headings=np.radians((degrees[0] + 180) % 360),
        omega=omega[0, 0],
        records=by_omega[..., 1:],
    )


def _check_layout(text: Text, lines: list[int], counts: Array, expected: Array) -> None:
    """`counts` and `expected` are the numbers on each line."""
    common = min(counts.size, expected.size)
    if (wrong := np.flatnonzero(counts[:common] != expected[:common])).size:
        raise text.error(lines[wrong[0]], f"has {counts[wrong[0]]} numbers, not {expected[wrong[0]]}")
    if counts.size < expected.size:
        raise text.error(len(text.lines), f"ends {expected.size - counts.size} lines early")
    if counts.size > expected.size:
        raise text.error(lines[common], "goes on past the speeds, headings and frequencies that it counts")


def _responses(path: Path | None, run: Listing, options: ReadOptions) -> list[WaveResponse | None]:
    """The forces or motions at each of the run's speeds, with the other side added by symmetry."""
    absent: list[WaveResponse | None] = [None] * run.speeds.size
    if path is None:
        return absent
    text = open_text(path)
    own = _listing(text, coefficients=False)
    if own.speeds.size != run.speeds.size or not np.allclose(
        np.c_[own.speeds, own.points], np.c_[run.speeds, run.points], atol=1e-3
    ):
        options.notes.append(f"left out {path.name}, which has other speeds or another reference point")
        return absent
    rows = own.records.reshape(*own.records.shape[:3], 6, 3)
    if (rows[..., 0] != np.arange(1, 7)).any():
        raise text.error(len(text.lines), "does not number the DOFs from 1 to 6 throughout")
    values = ((rows[..., 1] + 1j * rows[..., 2]) * _HALF_TURN).swapaxes(1, 2)
    return [WaveResponse(own.omega, *with_mirror_image(own.headings, table, "xz")) for table in values]
