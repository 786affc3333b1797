"""HydroStar's results, and HAMS's in that layout: a folder with one file for each entry. SI, exp(+iwt)."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from radcore.core.errors import InputError
from radcore.core.hydro import RIGID_MODES, Array, Body, WaveResponse
from radcore.io.files.fortran import Text, open_text
from radcore.io.files.limits import check_shape
from radcore.io.files.text import decode, read_bytes, refuse_lfs_pointer
from radcore.io.solvers.raw import CUSTOMARY, ReadOptions, SolverData, point
from radcore.io.solvers.rigid import lever
from radcore.physics.dispersion import elevation_at

_MASS, _DAMPING, _LOAD, _MOTION = "added mass", "damping", "excitation", "motion"
# By the file's RAOTYPE, or else by the start of its name, in lower case and without hyphens.
_KINDS = {
    **dict.fromkeys(("addedmass", "cm"), _MASS),
    **dict.fromkeys(("wavedamping", "damping", "ca"), _DAMPING),
    **dict.fromkeys(("load", "excitation", "fxf1st"), _LOAD),
    "motion": _MOTION,
}
# Parts of the load, and motions of other points, have the same type. These are the names of the usual ones.
_USUAL = re.compile(r"[fm][xyz]f1st|excitation_\d|motion_\d|" + "|".join(RIGID_MODES), re.I)
_HEAD = 4096
Key = tuple[str, int, int]


@dataclass(frozen=True)
class Entry:
    """One file's table. `values` is complex, [omega, heading]."""

    text: Text
    omega: Array
    values: Array

    def coordinates(self, label: str) -> list[float] | None:
        """The numbers in brackets after a label in the header."""
        for i in self.text.find(label + r".*\(.*\)"):
            return self.text.numbers(i, re.split("[()]", self.text.lines[i])[1].replace(",", " "))
        return None

    @property
    def origin(self) -> tuple[float, ...] | None:
        return point(self.coordinates(r"Reference\s+point\s+of\s+body"))


def recognises(path: Path, head: bytes) -> bool:
    if path.is_dir():
        return any(file.suffix.lower() == ".rao" or _key(file) for file in _candidates(path))
    return re.search(r"^\s*#\s*RAOTYPE", decode(head), re.M) is not None


def _candidates(folder: Path) -> list[Path]:
    return sorted(
        file for file in folder.iterdir() if file.suffix.lower() in (".rao", ".dat") and file.is_file()
    )


def _key(path: Path) -> Key | None:
    """What the file holds. Users choose the names, so the header comes first."""
    head = decode(read_bytes(path, _HEAD))
    stated = re.search(r"RAOTYPE\s*:\s*([\w-]+).*?COMPONENT\s*:\s*([1-6]) *([1-6]?)\s", head, re.S)
    named = re.fullmatch(r"([a-z]+)_([1-6])([1-6]?)", path.stem, re.I) if "NBHEADING" in head else None
    for match in (stated, named):
        kind = _KINDS.get(re.sub("[-_]", "", match[1].lower())) if match else None
        if match and kind in (_LOAD, _MOTION):
            return kind, int(match[2]) - 1, 0
        if match and kind and match[3]:
            return kind, int(match[2]) - 1, int(match[3]) - 1
    return None


def _files(folder: Path, options: ReadOptions) -> dict[Key, Path]:
    found: dict[Key, list[Path]] = defaultdict(list)
    for file in _candidates(folder):
        options.beside.append(file)
        refuse_lfs_pointer(read_bytes(file, _HEAD), file)
        if key := _key(file):
            found[key].append(file)
    files = {}
    for key, rivals in found.items():
        if len(rivals) > 1 and key[0] in (_MASS, _DAMPING):
            cause = f"holds the same entry as {rivals[0].name}"
            raise InputError(cause, "Give each run, and each body, a folder of its own.", rivals[1])
        chosen = [file for file in rivals if len(rivals) == 1 or _USUAL.fullmatch(file.stem)]
        if len(chosen) == 1:
            files[key] = chosen[0]
    return files


def read(path: Path, options: ReadOptions) -> SolverData:
    folder = path if path.is_dir() else path.parent
    files = _files(folder, options)
    modes = [k for k in range(6) if (_MASS, k, k) in files or (_DAMPING, k, k) in files]
    if not modes:
        remedy = (
            "Export the added mass and damping too (CM and CA in HydroStar's .rao input), to this folder."
        )
        if folder.absolute().name.lower() == "hydrostar_format":
            remedy = "HAMS-MREL can leave their headers out. Give the run's folder, two levels up."
        raise InputError("has no added-mass or damping files with a header", remedy, folder)
    first = _entry(files.get((_MASS, modes[0], modes[0])) or files[_DAMPING, modes[0], modes[0]])
    header = first.text
    check_shape(first.omega.size, len(modes), header.path)
    if header.value(r"Forward\s+speed\s*:"):
        raise InputError("was run at forward speed", "Run it at zero speed.", header.path)
    added_mass, damping = _matrices(files, modes, first, options)
    g = header.value(r"Gravity\s+acceleration\s*:")
    depth = np.inf if header.find(r"Waterdepth\s*:\s*inf") else header.value(r"Waterdepth\s*:")
    depth = np.inf if depth is not None and depth <= 0 else depth

    def response(kind: str) -> WaveResponse | None:
        entries = {k: _entry(files[kind, k, 0]) for k in modes if (kind, k, 0) in files}
        if kind == _LOAD and 0 < len(entries) < len(modes):
            options.notes.append("left out the excitation, which lacks a file for some DOFs")
        elif entries:
            table = _response(entries, kind, first, (g or CUSTOMARY["g"], depth or np.inf), options)
            return table and WaveResponse(table.wave_omega, table.headings, table.values[..., modes])
        return None

    dofs = tuple(RIGID_MODES[k] for k in modes)
    return SolverData(
        dofs=dofs,
        omega=first.omega,
        added_mass=added_mass,
        damping=damping,
        excitation=response(_LOAD),
        solver_rao=response(_MOTION),
        rho=header.value(r"Water\s+density.*?:"),
        g=g,
        water_depth=depth,
        bodies=[Body("body1", dofs, origin=first.origin)],
    )


def _matrices(files: dict[Key, Path], modes: list[int], first: Entry, options: ReadOptions) -> Array:
    """Added mass and damping. HydroStar itself writes one triangle, and HAMS both."""
    listed = [(i, j) for kind, i, j in files if kind in (_MASS, _DAMPING)]
    one_triangle = any(i < j for i, j in listed) != any(i > j for i, j in listed)
    if one_triangle:
        options.notes.append("lists one triangle of each matrix, which was mirrored")
    matrices = np.zeros((2, first.omega.size, len(modes), len(modes)))
    absent = 0
    for (a, i), (b, j) in product(enumerate(modes), repeat=2):
        if (i, j) not in listed and (j, i) not in listed:
            absent += 1
            continue
        if one_triangle and (i, j) not in listed:
            continue
        for k, kind in enumerate((_MASS, _DAMPING)):
            if (kind, i, j) not in files:
                cause = f"lacks the {kind} file for entry {i + 1}{j + 1}"
                raise InputError(cause, "Export it, or copy the whole folder again.", first.text.path.parent)
            entry = _entry(files[kind, i, j])
            if not np.array_equal(entry.omega, first.omega):
                raise entry.text.error(
                    len(entry.text.lines), f"has other frequencies than {first.text.path.name}"
                )
            matrices[k, :, a, b] = entry.values[:, 0].real
            if one_triangle:
                matrices[k, :, b, a] = entry.values[:, 0].real
    if absent:
        options.notes.append(f"took for zero the {absent} couplings that have no file")
    return matrices


def _response(
    entries: dict[int, Entry], kind: str, matrix: Entry, sea: tuple[float, float], options: ReadOptions
) -> WaveResponse | None:
    """All six DOFs, NaN where there is no file, about the point of `matrix`. `sea` is g and the depth."""
    first = next(iter(entries.values()))
    headings = np.radians(first.text.after(r"^\s*#\s*HEADING", first.values.shape[1]) or [0])
    values = np.full((*first.values.shape, 6), np.nan, dtype=complex)
    for k, entry in entries.items():
        if entry.values.shape != first.values.shape or not np.array_equal(entry.omega, first.omega):
            raise entry.text.error(len(entry.text.lines), f"has other waves than {first.text.path.name}")
        x, y = (entry.coordinates(r"Ref\.\s*pt\s+incident\s+wave") or [0, 0])[:2]
        values[..., k] = entry.values * elevation_at(x, y, entry.omega, headings, *sea)
        # HAMS doubles the digit of the component, and its rotations are in radians whatever their label.
        if entry.text.find(r"#\s*UNIT\s*:\s*deg") and not entry.text.find(r"COMPONENT\s*:\s*\d\d"):
            values[..., k] *= np.pi / 180
    origins = {entry.origin for entry in entries.values()}
    if origins != {matrix.origin}:
        if len(origins) > 1 or len(entries) < 6 or first.origin is None or matrix.origin is None:
            options.notes.append(f"left out the {kind}, which is about another point than the added mass")
            return None
        offset = np.subtract(first.origin, matrix.origin)
        values = values @ (lever(offset) if kind == _LOAD else lever(-offset).T)
    return WaveResponse(first.omega, headings, values)


def _entry(path: Path) -> Entry:
    """A row is the frequency, the amplitude at each heading, and then the phases in degrees."""
    text = open_text(path)
    count = int(text.value(r"#\s*NBHEADING") or 1)
    lines = text.numeric()
    if not lines or not text.find(r"^\s*#", lines[-1]):
        raise text.error(len(text.lines), "ends without #ENDFILE")
    for i in text.find(r"^\s*#-+\s*(?!w\s*\(r)[a-z]+\s*\(|^\s*#\s*(COS/SIN|RE/IM)", 0, lines[0]):
        cause = "is not a table of amplitude and phase against rad/s"
        raise text.error(i, cause, "Export it in that form, which is HydroStar's default.")
    table, widths = text.table(lines, (1 + count, 1 + 2 * count))
    phase = (
        np.where(widths[:, None] > 1 + count, table[:, 1 + count :], 0.0) if widths.max() > 1 + count else 0
    )
    omega = np.where(table[:, 0] < 0, np.inf, table[:, 0])
    return Entry(text, omega, table[:, 1 : 1 + count] * np.exp(1j * np.radians(phase)))
