"""OpenFAST HydroDyn's two state-space files: .ss for the radiation and .ssexctn for the excitation.

HydroDyn adds C x to the load, so the .ss file's C has the opposite sign to ours. Neither file has a D. It
takes A_inf from the .1 file of the same name, which `potfile` writes.
"""

import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from radcore.core.errors import InputError
from radcore.core.excitation_model import ExcitationModel
from radcore.core.hydro import Array, Hydro
from radcore.core.model import RadiationModel
from radcore.io.files.fortran import Text, open_text
from radcore.io.files.limits import MAX_DOFS, check_values
from radcore.io.files.text import decode, read_bytes, sibling
from radcore.io.models.matrices import FORMAT_AT_REST, check_version
from radcore.io.models.slots import Slots
from radcore.io.solvers.raw import CUSTOMARY, all_dofs, numbered_bodies
from radcore.io.solvers.wamit import read_tables, to_omega

# HydroDyn allows no title in the .1, .3 and .hst. So the title of the .ss lists those that radcore wrote.
_TITLE = f"radcore model, format {FORMAT_AT_REST}"
_STAMP = re.compile(r"radcore model, format (\d+)(?:; its \.1 file has rho (\S+), length (\S+), CRC \w+)?")
_LISTED = re.compile(r"; its (.+?) file has (?:rho [^;]*?)?CRC (\w+)")
_STILL_WATER = re.compile(r"; for still water, with the heading (\S+)")
_LONGEST_TITLE = 20_000
# To linearise, HydroDyn moves each radiation state, and each excitation state, by this much.
_RADIATION_PERTURBATION, _EXCITATION_PERTURBATION = np.radians([2, 20_000])
# A force that is this far below the strongest, for its static load, is not worth resolving.
_WEAKEST = 1e-3


@dataclass(frozen=True, eq=False)
class Scaling:
    """WAMIT's non-dimensional form, over the places of whole bodies."""

    slots: Slots
    rho: float
    g: float
    length: float

    @property
    def arms(self) -> Array:
        return lever_arms(self.slots, self.length)

    @property
    def added_mass(self) -> Array:
        return self.rho * self.length**3 * np.outer(self.arms, self.arms)

    @property
    def force(self) -> Array:
        return self.rho * self.g * self.length**2 * self.arms

    @property
    def stiffness(self) -> Array:
        return np.outer(self.force, self.arms)


def _title(path: Path) -> str:
    return decode(read_bytes(path, _LONGEST_TITLE)).partition("\n")[0] if path.is_file() else ""


def _crc(content: bytes) -> str:
    return f"{zlib.crc32(content):08x}"


def is_ours(path: Path) -> bool:
    return _STAMP.match(_title(path)) is not None


def users_file(path: Path, suffix: str, sources: Sequence[Path] = ()) -> Path | None:
    """The .1, .3 or .hst beside this .ss, unless radcore wrote it and it is no part of the input."""
    if (found := sibling(path, suffix)) is None:
        return None
    if any(path.stem.lower() == s.stem.lower() and path.parent.samefile(s.parent) for s in sources):
        return found
    return None if found.name in listed_files(path) else found


def listed_files(path: Path) -> dict[str, bytes]:
    """The contents, by name, of the files that the .ss lists as radcore's and that are unchanged since."""
    contents = {}
    for name, crc in _LISTED.findall(_title(path)):
        file = path.parent / (path.stem + name if name.startswith(".") else Path(name).name)
        if file.is_file() and _crc(content := read_bytes(file)) == crc:
            contents[file.name] = content
    return contents


def rigid_slots(dofs: Sequence[str], path: Path) -> Slots:
    slots = Slots.of(dofs)
    if max(slots.counts) > 6:
        remedy = "Choose DOFs from surge to yaw with --dofs, or another format."
        raise InputError("HydroDyn's state-space models take no generalised modes", remedy, path)
    return slots


def lever_arms(slots: Slots, length: float) -> Array:
    """For each place, the length that WAMIT's scaling adds: 1 for a translation."""
    return np.tile([1, 1, 1, length, length, length], len(slots.counts))


def wave_direction(heading: Array | float) -> Array:
    """Radians as SeaState's WaveDir, which is in degrees above -180 and up to 180."""
    return np.round(180 - (180 - np.round(np.degrees(heading), 4)) % 360, 4)


def static_loads(hydro: Hydro) -> Array:
    """For each DOF, the size of the buoyancy or of its moment. The added mass stands in for a volume."""
    turns = Slots.of(hydro.dofs).index % 6 >= 3
    rho, inertia = hydro.rho or CUSTOMARY["rho"], np.abs(np.einsum("wii->wi", hydro.added_mass)).max(axis=0)
    sizes = np.where(turns, (inertia / rho) ** (1 / 5), (inertia / rho) ** (1 / 3))
    size = max(sizes.max(), *(np.cbrt(body.volume or 0.0) for body in hydro.bodies), 0.0)
    return rho * CUSTOMARY["g"] * size**3 * np.where(turns, size, 1.0)


def _state_scale(c: Array, loads: Array, perturbation: float) -> float:
    """The factor on C, and divisor of B, with which HydroDyn's perturbation gives forces as large as `loads`.

    OpenFAST linearises by differences of the whole load, in single precision. A force much smaller than the
    buoyancy is lost in its rounding, and a passive model then comes out unstable. A power of 2 is exact.
    """
    reach = np.abs(c).max(axis=1) * perturbation / loads
    if not reach.any():
        return 1.0
    return float(2.0 ** np.ceil(-np.log2(reach[reach > _WEAKEST * reach.max()].min())))


def write_radiation(
    model: RadiationModel, path: Path, loads: Array, written: Mapping[str, bytes], scaling: Scaling
) -> None:
    """Write the .ss. `written` has the contents of the files that go with it, by suffix or by name."""
    slots, title = scaling.slots, _TITLE
    for name, content in sorted(written.items(), key=lambda item: (item[0] != ".1", item[0])):
        scales = f"rho {float(scaling.rho)!r}, length {float(scaling.length)!r}, " if name == ".1" else ""
        title += f"; its {name} file has {scales}CRC {_crc(content)}"
    header = [title, f"{'1 ' * slots.size}   %Enabled DoFs", f"{model.states}    %Radiation states"]
    header.append(f"{_counts(slots, model.C.T / loads)}    %Radiation states per DoF")
    scale = _state_scale(model.C, loads, _RADIATION_PERTURBATION)
    _write(path, header, model.A, slots.spread(model.B / scale, 1), -slots.spread(model.C * scale, 0))


def write_excitation(
    model: ExcitationModel, path: Path, target: Path, loads: Array | None, still_water: bool = False
) -> None:
    """Write the .ssexctn. Without the static `loads`, the forces of a metre of wave stand in for them.

    In `still_water` OpenFAST takes WaveDir for 0 and wants 0 here, so the true heading goes in the title.
    """
    heading = f"{wave_direction(model.heading):.10g}"
    slots = rigid_slots(model.dofs, target)
    if loads is None:
        loads = np.full(len(model.dofs), np.abs(model.force(np.abs(model.poles))).max() or 1.0)
    header = [
        f"{_TITLE}; for still water, with the heading {heading}" if still_water else _TITLE,
        f"{0 if still_water else heading}    %Wave heading in degrees",
        f"{model.advance!r}    %Advance in seconds",
        f"{model.states}    %Excitation states",
        f"{_counts(slots, model.C.T / loads)}    %Excitation states per DoF",
    ]
    scale = _state_scale(model.C, loads, _EXCITATION_PERTURBATION)
    _write(path, header, model.A, model.B / scale, slots.spread(model.C * scale, 0))


def _counts(slots: Slots, coupling: Array) -> str:
    """Each state is counted under the mode that it serves most, [state, dof], and always under body 1.

    The counts are only labels, but HydroDyn 5.0.0 stops unless the first six sum to the number of states.
    """
    modes = slots.index[np.abs(coupling).argmax(axis=1)] % 6
    return " ".join(map(str, np.bincount(modes, minlength=slots.size)))


def _write(path: Path, header: list[str], *matrices: Array) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
        file.writelines(f"{line}\n" for line in header)
        for matrix in matrices:
            file.writelines(
                " ".join(f"{x:.16e}" if x else "0" for x in row.tolist()) + "\n" for row in matrix
            )


def read(path: Path, hydro: Hydro | None, beside: Path | None = None) -> RadiationModel:
    """The .ss as HydroDyn would run it, with A_inf from the .1 file beside `path` or `beside`."""
    text, stamp = _opened(path)
    layout = "lines 2 to 4 are not the enabled DOFs, the number of states and the states of each DOF"
    (enabled, total, counts), rows = _header(text, 3)
    if len(enabled) != len(counts) or not _adds_up(total, counts):
        raise text.error(1, layout, "Give a radiation model; an excitation model has another layout.")
    a, b, c = _matrices(text, rows, int(total[0]), len(counts), len(counts))
    dofs, slots = _places(len(c), hydro, path)
    coefficients = sibling(path, ".1") or sibling(beside or path, ".1")
    scales = (float(stamp[2]), float(stamp[3])) if stamp and stamp[2] else None
    if scales is None and hydro is not None:
        scales = hydro.rho or CUSTOMARY["rho"], hydro.length or 1.0
    if coefficients and scales:
        (rho, length), arms = scales, lever_arms(slots, scales[1])
        limit = _highest_added_mass(coefficients, len(c)) * rho * length**3 * np.outer(arms, arms)
        limit = limit[np.ix_(slots.index, slots.index)]
    elif hydro is not None and hydro.added_mass_inf is not None:
        limit = hydro.added_mass_inf
    else:
        raise InputError("holds no A_inf", "Give the data that it was fitted to, with their A_inf.", path)
    return RadiationModel(a, b[:, slots.index], -c[slots.index], np.zeros_like(limit), limit, dofs)


def read_excitation(path: Path, hydro: Hydro | None) -> ExcitationModel:
    """The .ssexctn, whoever wrote it. `hydro` names the DOFs."""
    text, _ = _opened(path)
    layout = "lines 2 to 5 are not the heading, the advance, the number of states and the states of each DOF"
    (heading, advance, total, counts), rows = _header(text, 4)
    if len(heading) != 1 or len(advance) != 1 or not _adds_up(total, counts):
        raise text.error(1, layout, "Give an excitation model; a radiation model has another layout.")
    a, b, c = _matrices(text, rows, int(total[0]), 1, len(counts))
    dofs, slots = _places(len(c), hydro, path)
    if stated := _STILL_WATER.search(_title(path)):
        heading = [float(stated[1])]
    return ExcitationModel(a, b, c[slots.index], advance[0], np.radians(heading[0]), dofs)


def _opened(path: Path) -> tuple[Text, re.Match[str] | None]:
    if stamp := _STAMP.match(_title(path)):
        check_version(stamp[1], path, FORMAT_AT_REST)
    return open_text(path), stamp


def _header(text: Text, count: int) -> tuple[list[list[float]], list[int]]:
    """The numbers on the first lines after the title, without their remarks; and the other lines."""
    lines = [i for i, line in enumerate(text.lines) if i and line.strip()]
    numbers = [
        text.numbers(i, re.split(r"(?!(?<=[\d.])[eEdD][+-]?\d)[^\d\s.+-]", text.lines[i])[0])
        for i in lines[:count]
    ]
    return numbers + [[] for _ in range(count - len(numbers))], lines[count:]


def _adds_up(total: list[float], counts: list[float]) -> bool:
    return bool(total) and 0 < len(counts) <= MAX_DOFS and len(counts) % 6 == 0 and sum(counts) == total[0]


def _matrices(text: Text, rows: list[int], n: int, inputs: int, outputs: int) -> tuple[Array, Array, Array]:
    check_values(n * n, text.path)
    if len(rows) != 2 * n + outputs:
        raise text.error(len(text.lines) - 1, f"has {len(rows)} rows of matrices, not {2 * n + outputs}")
    return (
        text.table(rows[:n], [n])[0],
        text.table(rows[n : 2 * n], [inputs])[0],
        text.table(rows[2 * n :], [n])[0],
    )


def _places(size: int, hydro: Hydro | None, path: Path) -> tuple[tuple[str, ...], Slots]:
    dofs = hydro.dofs if hydro else tuple(all_dofs(numbered_bodies([6] * (size // 6))))
    slots = rigid_slots(dofs, path)
    if slots.size != size:
        cause = f"is for {size // 6} bodies, and the data have {len(slots.counts)}"
        raise InputError(cause, "Choose the same bodies with --dofs.", path)
    return dofs, slots


def _highest_added_mass(path: Path, size: int) -> Array:
    tables = read_tables(
        path, None, None, partial(to_omega, column="period", g=1.0, depth=np.inf, length=1.0)
    )
    values = tables.coefficients[tables.omega.argmax(), :size, :size, 0]
    return np.pad(values, (0, size - len(values)))
