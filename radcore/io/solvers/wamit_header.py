"""What a WAMIT run says of itself and its bodies, in the .mmx file or at the head of the .out file."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from radcore.core.hydro import Array, Body
from radcore.io.files.fortran import Text, is_row, open_text, split_word
from radcore.io.files.limits import MAX_DOFS
from radcore.io.solvers.raw import ReadOptions, numbered_bodies, point

BLOCK = r"^\s*Wave\s+period\s*(?:\(sec\))?\s*="
_PANELS = r"Total\s+panels:(?=\s*\d+\s)"
_BODY = r"body\s+number:?\s+N\s*=|Out?puts\s+for\s+body\s+N\s*="


@dataclass(frozen=True)
class BodyHeader:
    """Centres are in the body's own axes, which sit at `origin`, turned by `turn` radians."""

    origin: Array | None
    turn: float
    volume: float | None
    buoyancy: Array | None
    gravity: Array | None
    lines: range


@dataclass(frozen=True)
class Header:
    rho: float | None = None
    g: float | None = None
    length: float | None = None
    depth: float | None = None
    bodies: tuple[BodyHeader, ...] = ()
    panels: int | None = None

    @property
    def has_weight(self) -> bool | None:
        """WAMIT's stiffness holds the weight at the centre of gravity that the run was given."""
        return True if self.bodies and all(body.gravity is not None for body in self.bodies) else None


def read_header(text: Text, stop: int | None = None) -> Header:
    stop = len(text.lines) if stop is None else stop
    starts = text.find(_BODY, 0, stop) or [0]
    return Header(
        rho=text.value(r"Water\s+density:", 0, stop),
        g=text.value(r"^\s*Gravity:", 0, stop),
        length=text.value(r"Length\s+scale:", 0, stop),
        depth=np.inf
        if text.find(r"Water\s+depth:\s*inf", 0, stop)
        else text.value(r"Water\s+depth:", 0, stop),
        bodies=tuple(_body(text, start, end) for start, end in pairwise([*starts, stop])),
        panels=sum(int(text.value(_PANELS, i, i + 1) or 0) for i in text.find(_PANELS, 0, stop)) or None,
    )


def _body(text: Text, start: int, stop: int) -> BodyHeader:
    place = [text.value(rf"\b{name}BODY\s*=", start, stop) for name in ("X", "Y", "Z", "PHI")]
    volumes = text.after(r"Volumes\s*\(.*?\):", 3, start, stop)

    def centre(name: str) -> Array | None:
        for i in text.find(rf"^\s*Center\s+of\s+{name}\s*[(:]", start, stop):
            values = text.numbers(i, re.sub(r".*[:)]", "", text.lines[i]))
            return np.array([0.0, 0.0, 0.0, *values][-3:])  # the height may stand alone
        return None

    return BodyHeader(
        origin=None if None in place[:3] else np.array(place[:3]),
        turn=np.radians(place[3] or 0.0),
        volume=None if volumes is None else float(np.median(volumes)),
        buoyancy=centre("Buoyancy"),
        gravity=centre("Gravity"),
        lines=range(start, stop),
    )


def with_origins(header: Header, control: Path | None) -> Header:
    """Place the bodies as the run's .pot file does: XBODY is on the line after each mesh's name."""
    if control is None or all(body.origin is not None for body in header.bodies):
        return header
    text = open_text(control)
    filled = [i for i, line in enumerate(text.lines) if line.strip()]
    starts = [
        after for i, after in pairwise(filled) if i > 0 and re.match(r"\s*\S+\.gdf\b", text.lines[i], re.I)
    ]
    places = [[split_word(word) for word in text.lines[i].replace(",", " ").split()[:4]] for i in starts]
    numbers = [[values[0] for values in place if values] for place in places]
    if len(numbers) != len(header.bodies) or any(len(place) < 4 for place in numbers):
        return header
    bodies = (
        replace(body, origin=np.array(place[:3]), turn=np.radians(place[3]))
        for body, place in zip(header.bodies, numbers, strict=True)
    )
    return replace(header, bodies=tuple(bodies))


def read_external(text: Text, header: Header) -> tuple[list[Array], list[bool]]:
    """Each body's mass, damping and stiffness from a .mmx file, as [3, force, motion].

    A run with one global matrix gives one block for all its bodies. Also whether each is over rho.
    """
    blocks, per_density = [], []
    for body in header.bodies:
        titles = text.find(r"\bM(ASS)?\s*\(I,\s*J\)", body.lines.start, body.lines.stop)
        if not titles:
            continue
        lines = [i for i in range(titles[0] + 1, body.lines.stop) if is_row(text.lines[i])]
        # The older layout's M(I,J) is divided by rho too, though its title does not say so.
        over_rho = "DAMP" not in text.lines[titles[0]].upper()
        table, _ = text.table(lines, [3 if over_rho else 5])
        i, j = (text.positions(lines, table[:, k], MAX_DOFS) for k in (0, 1))
        size = int(np.ptp(i)) + 1 if lines else 0
        if size < 6 or len(lines) != size**2:
            raise text.error(lines[-1] if lines else titles[0], "the mass matrix is incomplete")
        block = np.zeros((3, size, size))
        block[: table.shape[1] - 2, i - i.min(), j - i.min()] = table[:, 2:].T
        blocks.append(block)
        per_density.append(over_rho)
    return blocks, per_density


def lay_out(
    modes: Array, header: Header, sizes: list[int], options: ReadOptions, hint: str = ""
) -> list[Body]:
    """Share the mode numbers (from 0) among bodies. `sizes` are the bodies' DOF counts, if known."""
    total, count = int(modes.max()) + 1, len(header.bodies)
    if sum(sizes) < total or len(sizes) != count:
        if not count:
            one_flexible = total % 6 != 0 and np.isin(np.arange(6, total), modes).all()
            count = 1 if one_flexible else -(-total // 6)
            if total > 6:
                taken = "generalised modes of one body" if one_flexible else "further bodies"
                options.notes.append(f"took modes above 6 for {taken}" + hint)
        elif count > 1 and total > 6 * count:
            options.notes.append(f"gave the {total - 6 * count} generalised modes to the last body")
        sizes = [6] * (count - 1) + [max(6, total - 6 * (count - 1))]
    bodies = numbered_bodies(sizes)
    if len(bodies) != len(header.bodies):
        return bodies
    if turned := [body.name for body, known in zip(bodies, header.bodies, strict=True) if known.turn]:
        options.notes.append(
            f"the DOFs of {', '.join(turned)} are along the body's own axes, turned by PHIBODY"
        )
    return [_placed(body, known) for body, known in zip(bodies, header.bodies, strict=True)]


def _placed(body: Body, known: BodyHeader) -> Body:
    cos, sin = np.cos(known.turn), np.sin(known.turn)
    turn = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    origin = np.zeros(3) if known.origin is None else known.origin
    return replace(
        body,
        centre_of_gravity=None if known.gravity is None else point(origin + turn @ known.gravity),
        centre_of_buoyancy=None if known.buoyancy is None else point(origin + turn @ known.buoyancy),
        volume=known.volume,
        origin=point(known.origin),
    )
