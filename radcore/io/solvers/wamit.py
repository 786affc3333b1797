"""WAMIT's numeric files: .1, with .3 (or .2), .hst, .mmx, .frc and .out. Non-dimensional, exp(+iwt)."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from radcore.core.errors import InputError
from radcore.core.hydro import Array, Body, WaveResponse
from radcore.io.files.fortran import Text, is_row, open_text, split_word
from radcore.io.files.limits import MAX_DOFS, check_shape
from radcore.io.files.text import decode, read_bytes, read_text, sibling
from radcore.io.solvers.entries import gather
from radcore.io.solvers.raw import ReadOptions, SolverData, all_dofs, block_diagonal
from radcore.io.solvers.wamit_header import BLOCK, Header, lay_out, read_header, with_origins
from radcore.io.solvers.wamit_inputs import read_inputs
from radcore.physics.dispersion import omega_of

FREQUENCY_COLUMNS = ("period", "omega", "wavenumber")
_IPEROUT = {2: "omega", 3: "wavenumber", 4: "wavenumber"}  # 3 is that of deep water
_COMPANIONS = (".2", ".3", ".4", ".hst", ".mmx")
# Enough for three time steps of two bodies.
_TIMES_HEAD = 65536
ToOmega = Callable[[Array], Array]


@dataclass(frozen=True)
class Tables:
    """Non-dimensional coefficients over WAMIT's mode numbers, of which `modes` were solved."""

    modes: Array
    omega: Array
    coefficients: Array  # [omega, force, motion, added mass or damping]
    stiffness: Array | None = None
    excitation: WaveResponse | None = None
    rao: WaveResponse | None = None


def recognises(path: Path, head: bytes) -> bool:
    if not head:
        return False
    if path.suffix.lower() == ".1" or (path.suffix.lower() in _COMPANIONS and sibling(path, ".1")):
        return True
    rows = [line.split() for line in decode(head).split("\n")[:-1] if is_row(line)][:20]
    return bool(rows) and all(
        len(row) in (4, 5) and row[1].isdigit() and row[2].isdigit() and split_word(row[3]) for row in rows
    )


def is_impulse_response(path: Path) -> bool:
    """Its first column steps evenly from 0, and there the fourth vanishes, as no added mass does."""
    rows = [line.split() for line in decode(read_bytes(path, _TIMES_HEAD)).split("\n")[:-1] if is_row(line)]
    own = [
        [(split_word(word) or [np.nan])[0] for word in row]
        for row in rows
        if len(row) == 5 and row[1] == row[2]
    ]
    if not own:
        return False
    table = np.array(own)
    times = np.unique(table[:, 0])
    if times.size < 3 or times[0] != 0 or not np.allclose(np.diff(times), times[1], rtol=0.01):
        return False
    size = np.abs(table[:, 3])
    return path.stem.endswith(("_IR", "_JR")) or bool(size[table[:, 0] == 0].max() < 1e-3 * size.max())


def read(path: Path, options: ReadOptions) -> SolverData:
    if path.suffix.lower() in _COMPANIONS:
        path = sibling(path, ".1") or path
    if is_impulse_response(path):
        cause = "lists times, not periods: it is an impulse response, as WAMIT's f2t writes"
        raise InputError(cause, "Give the run's own .1 file, from which it was made.", path)
    options.look_beside(path)
    header = read_header(open_text(found)) if (found := sibling(path, ".mmx")) else Header()
    if found := sibling(path, ".out"):
        listing = open_text(found)
        blocks = listing.find(BLOCK)
        if blocks and listing.find(r"Length\s+scale:", 0, blocks[0]):
            header = read_header(listing, blocks[0])
        else:
            options.unused.append(found.name)
    header = with_origins(header, sibling(path, ".pot"))
    inputs = read_inputs(path, header, options)
    rho, g, length, external = inputs.rho, inputs.g, inputs.length, inputs.external
    column, depth = _first_column(path, header, options)
    convert = partial(to_omega, column=column, g=g, depth=depth, length=length)
    tables = read_tables(path, sibling(path, ".3") or sibling(path, ".2"), sibling(path, ".hst"), convert)
    if found := sibling(path, ".4"):
        tables = with_rao(tables, found, convert, options)
    if column != "period":
        tables = _settle_limits(tables, options)
    hint = "; the run's .mmx or .out file beside it would settle this"
    bodies = lay_out(tables.modes, header, [block.shape[1] for block in external], options, hint)
    run = to_si(tables, bodies, rho, g, length, options, external)
    return replace(run, water_depth=header.depth, weight_in_stiffness=header.has_weight, panels=header.panels)


def _first_column(path: Path, header: Header, options: ReadOptions) -> tuple[str, float]:
    """What it holds, and the depth that a wavenumber there refers to. A .cfg file may say, as IPEROUT."""
    depth = header.depth or np.inf
    if options.frequency_column:
        return options.frequency_column, depth
    settings = sibling(path, ".cfg")
    stated = re.search(r"^\s*IPEROUT\s*=\s*([234])\b", read_text(settings), re.M | re.I) if settings else None
    if stated:
        kind = int(stated[1])
        options.notes.append(
            f"took the first column for {_IPEROUT[kind]}, as IPEROUT = {kind} in the .cfg file"
        )
        return _IPEROUT[kind], np.inf if kind == 3 else depth
    if path.name.lower() == "amssdamp.1" or path.absolute().parent.name.lower() == "wamit_format":
        options.notes.append(
            "took the first column for periods, though HAMS may list frequencies there; keep the run's Input "
            "folder beside Output, or give --frequency-column and --rho"
        )
    return "period", depth


def to_omega(values: Array, column: str, g: float, depth: float, length: float) -> Array:
    """Whatever the column holds, WAMIT marks zero frequency with a negative number and infinite with 0."""
    size = np.where(values > 0, values, 1.0)
    if column == "period":
        omega = 2 * np.pi / size
    else:
        omega = size if column == "omega" else omega_of(size / length, g, depth)
    return np.where(values < 0, 0.0, np.where(values == 0, np.inf, np.where(values > 0, omega, np.nan)))


def _settle_limits(tables: Tables, options: ReadOptions) -> Tables:
    """Programs that list frequencies disagree on which limit 0 and -1 mark, so ask the added mass."""
    omega, diagonal = tables.omega, np.einsum("wii->wi", tables.coefficients[..., 0])
    limits = (omega == 0) | np.isinf(omega)
    if limits.all():
        return tables
    ordinary = diagonal[~limits]
    spread = np.abs(ordinary).max(axis=0)
    weight = (spread > 1e-6 * spread.max()) / np.maximum(spread, 1e-300)
    low, high = (np.abs(diagonal[limits] - ordinary[end]) @ weight for end in (0, -1))
    if np.where(omega[limits] == 0, low - high, high - low).sum() <= 0:
        return tables
    options.notes.append(
        "took 0 in the first column for zero frequency and -1 for infinite, as the added mass shows"
    )
    return replace(tables, omega=np.where(omega == 0, np.inf, np.where(np.isinf(omega), 0.0, omega)))


def read_tables(path: Path, forces: Path | None, stiffness: Path | None, convert: ToOmega) -> Tables:
    """A .1, a .3 and a .hst file; `convert` turns the first column into rad/s."""
    text = open_text(path)
    lines = _rows(text)
    table, counts = text.table(lines, (4, 5))
    tables = radiation_tables(text, lines, convert(table[:, 0]), table[:, 1:], counts == 4)
    if stiffness:
        tables = replace(tables, stiffness=_stiffness(open_text(stiffness), tables.coefficients.shape[1]))
    if forces:
        tables = replace(tables, excitation=_read_response(forces, convert, tables.coefficients.shape[1]))
    return tables


def with_rao(tables: Tables, path: Path, convert: ToOmega, options: ReadOptions) -> Tables:
    """Add a .4 file. The RAOs only serve as a check, so damage to them does not stop the reading."""
    try:
        return replace(tables, rao=_read_response(path, convert, tables.coefficients.shape[1]))
    except InputError as error:
        options.notes.append(f"left out the RAOs of {path.name} ({error.place or 'it'}: {error.cause})")
        return tables


def _read_response(path: Path, convert: ToOmega, size: int) -> WaveResponse:
    """A .2, .3 or .4 file: period, heading, mode, modulus, phase, real and imaginary part."""
    text = open_text(path)
    lines = _rows(text)
    table, _ = text.table(lines, [7])
    values = table[:, 5] + 1j * table[:, 6]
    return response_table(text, lines, convert(table[:, 0]), table[:, 1], table[:, 2], values, size)


def radiation_tables(text: Text, lines: Sequence[int], omega: Array, table: Array, short: Array) -> Tables:
    """From rows of I, J, added mass and damping, of which the `short` ones have no damping."""
    wrong = np.flatnonzero(short & (omega > 0) & np.isfinite(omega))
    if wrong.size:
        raise text.error(lines[wrong[0]], "has no damping, which only the two limits may lack")
    i, j = (text.positions(lines, table[:, k], MAX_DOFS, "mode") for k in (0, 1))
    size = int(max(i.max(), j.max())) + 1
    check_shape(np.unique(omega).size, size, text.path)
    values = np.c_[table[:, 2], np.where(short, 0.0, table[:, 3])]
    omega, coefficients = gather(text, lines, omega, i, j, values, (size, size))
    modes = np.unique(i[i == j])
    if modes.size == 0:
        raise text.error(lines[-1], "has no diagonal entry")
    return Tables(modes, omega, coefficients)


def _rows(text: Text) -> list[int]:
    # Files joined end to end repeat the title line.
    lines = [i for i in text.numeric() if "WAMIT" not in text.lines[i]]
    if not lines:
        raise InputError("has no rows of numbers", "Give WAMIT's output, or remove this file.", text.path)
    return lines


def _stiffness(text: Text, size: int) -> Array:
    lines = _rows(text)
    table, _ = text.table(lines, [3])
    i, j = (text.positions(lines, table[:, k], MAX_DOFS, "mode") for k in (0, 1))
    width = max(int(j.max()) + 1, size)
    # WAMIT lists every entry, zeros included; other programs list only some.
    listed_in_full = len(lines) > 1 and np.array_equal(i * (j.max() + 1) + j, np.arange(len(lines)))
    if listed_in_full and len(lines) < max(int(j.max()) + 1, min(size, 6)) ** 2:
        raise text.error(lines[-1], "the stiffness matrix is incomplete")
    stiffness = np.zeros((max(width, int(i.max()) + 1),) * 2)
    stiffness[i, j] = table[:, 2]
    return stiffness[:size, :size]


def response_table(
    text: Text, lines: Sequence[int], omega: Array, degrees: Array, mode: Array, values: Array, size: int
) -> WaveResponse:
    """Forces or motions of `size` modes or more, from one row for each frequency, heading and mode.

    A negative number marks a mode that was held fixed, and its row gives the load on it. Those numbers come
    back as `held`.
    """
    i = text.positions(lines, np.abs(mode), MAX_DOFS, "mode")
    values, fixed = np.where(mode < 0, 0, values), tuple(str(k + 1) for k in np.unique(i[mode < 0]))
    headings, heading = np.unique(degrees, return_inverse=True)
    shape = (headings.size, max(size, int(i.max()) + 1))
    omega, parts = gather(text, lines, omega, heading, i, np.c_[values.real, values.imag], shape)
    return WaveResponse(omega, np.radians(headings), parts[..., 0] + 1j * parts[..., 1], fixed)


def to_si(
    tables: Tables,
    bodies: list[Body],
    rho: float,
    g: float,
    length: float,
    options: ReadOptions,
    external: Sequence[Array] = (),
) -> SolverData:
    """Scale the tables, and keep the modes that were solved. `external` is as in `Inputs`."""
    modes, names = tables.modes, all_dofs(bodies)
    # Each rotation brings one more power of the length; a generalised mode counts as a translation.
    arm = np.array([length if 3 <= k < 6 else 1.0 for body in bodies for k in range(len(body.dofs))])[modes]
    arms, square = np.outer(arm, arm), np.ix_(modes, modes)
    coefficients = tables.coefficients[:, modes][:, :, modes] * (rho * length**3 * arms[..., None])
    omega = np.where(np.isfinite(tables.omega), tables.omega, 0)
    mass, damping, springs = (block_diagonal([block[k] for block in external]) for k in range(3))
    fits = mass is not None and len(mass) == len(names)
    stiffness = None if tables.stiffness is None else tables.stiffness[square] * rho * g * length**2 * arms

    if external and not fits:
        options.notes.append("left out the matrices of the .mmx or .frc file, which are not for these modes")
    if tables.excitation and np.delete(tables.excitation.values, modes, axis=-1).any():
        options.unused.append("the wave forces on modes with no added mass")

    def scaled(table: WaveResponse | None, unit: Array) -> WaveResponse | None:
        held = tuple(names[k] for k in modes if table and str(k + 1) in table.held)
        if held:
            options.notes.append(f"the run held {', '.join(held)} fixed; to do the same, choose with --dofs")
        return table and replace(table, values=table.values[..., modes] * unit, held=held)

    dofs = [names[k] for k in modes]
    kept = (replace(body, dofs=tuple(dof for dof in body.dofs if dof in dofs)) for body in bodies)
    return SolverData(
        dofs=dofs,
        omega=tables.omega,
        added_mass=coefficients[..., 0],
        damping=coefficients[..., 1] * omega[:, None, None],
        mass=mass[square] if fits and mass is not None and mass.any() else None,
        stiffness=stiffness,
        linear_damping=damping[square] if fits and damping is not None else None,
        external_stiffness=springs[square] if fits and springs is not None else None,
        excitation=scaled(tables.excitation, rho * g * length**2 * arm),
        solver_rao=scaled(tables.rao, 1 / arm),
        rho=rho,
        g=g,
        length=length,
        bodies=[body for body in kept if body.dofs],
    )
