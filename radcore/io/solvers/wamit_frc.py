"""WAMIT's force control file, .frc: the density, and the mass, damping and stiffness that a run was given.

After a title and the output options, it takes one of three forms:

1. For each body, the height of its centre of gravity and its radii of gyration. It floats freely.
2. The density, the centres of gravity, and a flag and a matrix each for mass, damping and stiffness.
3. The density, and for each body the name of a file in one of the other forms.
"""

import re
from dataclasses import dataclass, field
from math import isqrt
from pathlib import Path

import numpy as np

from radcore.core.hydro import Array
from radcore.io.files.fortran import Text, open_text, split_word
from radcore.io.files.limits import MAX_DOFS
from radcore.io.files.text import child
from radcore.io.solvers.rigid import mass_matrix

_ABSENT, _LISTED, _IN_FILE = 0, 1, 2


@dataclass(frozen=True)
class FreeBody:
    """Form 1. The radii, 3 by 3, are about the body's origin."""

    height: float
    radii: Array

    def matrices(self, mass: float, buoyancy: Array) -> Array:
        """[mass, damping or stiffness; force; motion]. The weight acts above the centre of buoyancy."""
        block = np.zeros((3, 6, 6))
        block[0] = mass_matrix(mass, np.zeros((3, 3)), [buoyancy[0], buoyancy[1], self.height])
        block[0, 3:, 3:] = mass * self.radii * np.abs(self.radii)
        return block


@dataclass(frozen=True)
class ForceControl:
    """In the file's units. Each of `parts` is a free body, or [mass, damping or stiffness; force; motion]."""

    rho: float | None = None
    parts: list[FreeBody | Array] = field(default_factory=list)


@dataclass
class _Lines:
    """The lines that are not blank, each read as Fortran does: numbers first, and then any comment."""

    text: Text
    rest: list[int]

    @classmethod
    def below_title(cls, path: Path) -> "_Lines":
        text = open_text(path)
        return cls(text, [i for i, line in enumerate(text.lines) if i > 0 and line.strip()])

    def peek(self, ahead: int = 0) -> list[float]:
        values: list[float] = []
        line = self.text.lines[self.rest[ahead]] if ahead < len(self.rest) else ""
        for word in line.partition("!")[0].replace(",", " ").split():
            repeat = re.fullmatch(r"(\d{1,4})\*(.+)", word)
            if (numbers := split_word(repeat[2] if repeat else word)) is None:
                break
            values += numbers * (int(repeat[1]) if repeat else 1)
        return values

    def take(self, what: str, count: int = 1) -> list[float]:
        if len(values := self.peek()) < count:
            raise self.text.error(self.rest[0] if self.rest else len(self.text.lines), f"lacks {what}")
        self.rest.pop(0)
        return values

    def take_file(self) -> Path:
        index = self.rest.pop(0) if self.rest else 0
        name = re.split(r"[/\\]", (self.text.lines[index].split() or [""])[0].strip("'\""))[-1]
        if not (found := child(self.text.path.parent, name)):
            raise self.text.error(index, f"names {name[:60]}, which is not beside it")
        return found


def read_force_control(path: Path, nested: bool = False) -> ForceControl:
    lines = _Lines.below_title(path)
    if lines.take("the output options", 4)[3] < 0:
        # The number of modes, and which of them are free.
        lines.take("NDFR"), lines.take("the list of free modes")
    if [len(lines.peek(k)) for k in range(4)] == [1, 3, 3, 3]:
        return ForceControl(None, _free_bodies(lines))
    rho = lines.take("the density")[0]
    if lines.peek() or nested:
        return ForceControl(rho, _external_matrices(lines))
    files = []
    while lines.rest and not lines.peek():
        files.append(lines.take_file())
    return ForceControl(rho, [part for file in files for part in read_force_control(file, nested=True).parts])


def _free_bodies(lines: _Lines) -> list[FreeBody | Array]:
    bodies: list[FreeBody | Array] = []
    while [len(lines.peek(k)) for k in range(4)] == [1, 3, 3, 3]:
        height = lines.take("VCG")[0]
        bodies.append(FreeBody(height, np.array([lines.take("the radii") for _ in range(3)])))
    return bodies


def _external_matrices(lines: _Lines) -> list[FreeBody | Array]:
    lines.take("the centre of gravity", 3)
    while len(lines.peek()) > 1:
        lines.take("the centre of gravity", 3)
    matrices = []
    for name in ("IMASS", "IDAMP", "ISTIF"):
        line, flag = lines.rest[0] if lines.rest else 0, lines.take(name)[0]
        if flag not in (_ABSENT, _LISTED, _IN_FILE):
            raise lines.text.error(line, f"{name} is {flag:g}, not 0, 1 or 2")
        if flag == _ABSENT:
            matrices.append(np.zeros((1, 1)))
        else:
            matrices.append(_matrix(lines if flag == _LISTED else _Lines.below_title(lines.take_file())))
    if len({len(matrix) for matrix in matrices} - {1}) > 1:
        raise lines.text.error(line, "has matrices of different sizes")
    block = np.array(np.broadcast_arrays(*matrices))
    return [block] if block.shape[1] > 1 else []


def _matrix(lines: _Lines) -> Array:
    """The file does not state the size, and rows may wrap. A matrix ends square, before a lone flag."""
    values: list[float] = []
    while len(values) <= MAX_DOFS**2:
        values += lines.take("a part of a matrix")
        size = isqrt(len(values))
        if size >= 6 and size**2 == len(values) and len(lines.peek()) <= 1:
            return np.reshape(values, (size, size))
    raise lines.text.error(len(lines.text.lines), "has a matrix that is not square")
