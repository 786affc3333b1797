"""Wadam's Sesam interface file (.SIF), in text. Any consistent units, exp(+iwt), matrices by columns."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from radcore.core.errors import InputError
from radcore.core.hydro import Array, Body, WaveResponse
from radcore.io.files.fortran import Text, open_text
from radcore.io.files.limits import check_shape, check_values
from radcore.io.files.text import decode
from radcore.io.solvers.raw import ReadOptions, SolverData, all_dofs, numbered_bodies, point

_CARD = re.compile(r"[A-Z][A-Z\d]{2,7}(?=[\s-]|$)")
# The cards that are read, with the fewest numbers that each can have.
_FIELDS = {
    "WGLOBDEF": 4,
    "WBODCON": 4,
    "WBODY": 13,
    "WDRESREF": 4,
    "W1MATRIX": 42,
    "W1EXFORC": 16,
    "W1MOTION": 16,
}
_MASS, _ADDED_MASS, _DAMPING, _VISCOUS, _HYDROSTATIC, _MOORING = 11, 12, 21, 22, 31, 32
_HEADING, _FREQUENCY = 1, 2


@dataclass(frozen=True)
class Card:
    """A card's first line, and its numbers, of which the first is their count."""

    line: int
    values: Array

    @property
    def conditions(self) -> dict[int, tuple[int, float]]:
        """The (kind, index, value) triples after a card's first four numbers, by kind."""
        return {int(kind): (int(index), value) for kind, index, value in self.values[4:].reshape(-1, 3)}


def recognises(path: Path, head: bytes) -> bool:
    return re.search(r"^IDENT\s+\d\.\d+[ED]", decode(head), re.M) is not None


def read(path: Path, options: ReadOptions) -> SolverData:
    text = open_text(path)
    cards = _cards(text, options)
    if not all(cards[name] for name in ("WGLOBDEF", "WDRESREF", "W1MATRIX")):
        remedy = "Give the global response file (G1.SIF) of a Wadam run in the frequency domain."
        raise InputError("has no added mass and damping", remedy, path)
    _, g, rho, finite, *depth = cards["WGLOBDEF"][0].values
    options.require_units(rho, g, path)
    places = _conditions_at_rest(cards, options, path)
    waves = {int(card.values[1]): card for card in cards["WDRESREF"]}
    omega, headings = (_listed(waves, kind) for kind in (_FREQUENCY, _HEADING))
    check_shape(len(omega), 6 * len(places), path)
    check_values(6 * len(omega) * len(headings) * len(places), path)
    matrices = _matrices(text, cards["W1MATRIX"], places, list(omega), options)

    def response(name: str) -> WaveResponse | None:
        own = [card for card in cards[name] if card.values[1] in places]
        if not own:
            return None
        rows, columns = ({index: k for k, index in enumerate(listed)} for listed in (omega, headings))
        values = np.zeros((len(omega), len(headings), len(places), 6), dtype=complex)
        present = np.zeros(values.shape[:3], dtype=bool)
        for card in own:
            if card.values[2] not in waves:
                raise text.error(card.line, f"refers to wave {card.values[2]:g}, which no WDRESREF defines")
            wave = waves[int(card.values[2])].conditions
            where = rows[wave[_FREQUENCY][0]], columns[wave[_HEADING][0]], places[int(card.values[1])]
            values[where], present[where] = card.values[4:16:2] + 1j * card.values[5:16:2], True
        if not present.all():
            raise text.error(own[-1].line, f"{name} is not listed for every body, heading and frequency")
        table = values.reshape(len(omega), len(headings), -1)
        return WaveResponse(np.array(list(omega.values())), np.array(list(headings.values())), table)

    bodies = numbered_bodies([6] * len(places))
    for card in (card for card in cards["WBODY"] if card.values[1] in places):
        k = places[int(card.values[1])]
        bodies[k] = _described(bodies[k], card, options)
    return SolverData(
        dofs=all_dofs(bodies),
        omega=np.array(list(omega.values())),
        added_mass=matrices[_ADDED_MASS],
        damping=matrices[_DAMPING],
        mass=matrices.get(_MASS),
        stiffness=matrices.get(_HYDROSTATIC),
        external_stiffness=matrices.get(_MOORING),
        linear_damping=matrices.get(_VISCOUS),
        weight_in_stiffness=True,
        excitation=response("W1EXFORC"),
        solver_rao=response("W1MOTION"),
        rho=rho,
        g=g,
        water_depth=depth[0] if finite and depth else np.inf,
        bodies=bodies,
    )


def _cards(text: Text, options: ReadOptions) -> dict[str, list[Card]]:
    """A card has its name at the start of a line, and goes on over the indented lines below."""
    starts = [(i, match[0]) for i, line in enumerate(text.lines) if (match := _CARD.match(line))]
    if not any(name == "IEND" for _, name in starts):
        raise text.error(len(text.lines), "ends without its IEND card")
    cards: dict[str, list[Card]] = defaultdict(list)
    for (start, name), stop in zip(starts, [*(i for i, _ in starts[1:]), len(text.lines)], strict=True):
        if name not in _FIELDS:
            if name.startswith("W") and name != "WINPUT":
                options.unused.append(f"the {name} cards")
            continue
        values = text.numbers(start, text.lines[start][len(name) :])
        values += [value for i in range(start + 1, stop) for value in text.numbers(i)]
        if values and values[0] < 0:  # an index to the cards of this name
            continue
        if len(values) < _FIELDS[name] or not _FIELDS[name] <= values[0] <= len(values):
            raise text.error(start, f"this {name} card is incomplete, with {len(values)} numbers")
        cards[name].append(Card(start, np.array(values[: int(values[0])])))
    return cards


def _conditions_at_rest(cards: dict[str, list[Card]], options: ReadOptions, path: Path) -> dict[int, int]:
    """Results are filed by body condition. For each body's condition at rest, the body's place from 0."""
    first: dict[int, int] = {}
    for card in cards["WBODCON"]:
        body, moving = int(card.values[2]), any(value for _, value in card.conditions.values())
        if moving or body in first:
            options.unused.append(f"body condition {card.values[1]:g}")
        else:
            first[body] = int(card.values[1])
    if cards["WBODCON"] and not first:
        raise InputError("has no body at rest, only at forward speed", "Run it at zero speed.", path)
    return {first[body]: k for k, body in enumerate(sorted(first))} or {1: 0}


def _listed(waves: dict[int, Card], kind: int) -> dict[int, float]:
    """The frequencies or headings, by their index."""
    return dict(sorted(card.conditions[kind] for card in waves.values() if kind in card.conditions))


def _matrices(
    text: Text, cards: list[Card], places: dict[int, int], frequencies: list[int], options: ReadOptions
) -> dict[int, Array]:
    """By type: [frequency, force, motion] for added mass and damping, and [force, motion] for the rest."""
    size, rows = len(places), {index: k for k, index in enumerate(frequencies)}
    found: dict[int, Array] = {
        kind: np.zeros((len(rows), size, 6, size, 6)) for kind in (_ADDED_MASS, _DAMPING)
    }
    present = np.zeros((2, len(rows), size, size), dtype=bool)
    for card in cards:
        force, motion, frequency, kind = (int(value) for value in card.values[2:6])
        if force not in places or motion not in places:
            continue
        p, q, block = places[force], places[motion], card.values[6:42].reshape(6, 6).T
        if kind in (_ADDED_MASS, _DAMPING):
            if frequency not in rows:
                raise text.error(card.line, f"refers to frequency {frequency}, which no WDRESREF defines")
            found[kind][rows[frequency], p, :, q] = block
            present[int(kind == _DAMPING), rows[frequency], p, q] = True
        elif kind in (_MASS, _VISCOUS, _HYDROSTATIC, _MOORING):
            earlier = found.setdefault(kind, np.zeros((size, 6, size, 6)))[p, :, q]
            if earlier.any() and not np.allclose(earlier, block):
                options.notes.append(f"has several matrices of type {kind}, of which the last was taken")
            earlier[:] = block
        else:
            options.unused.append(f"matrices of type {kind}")
    pairs = np.asarray(present.any(axis=(0, 1)))
    if not (present == pairs).all() or not pairs.diagonal().all():
        raise text.error(cards[-1].line, "lacks the added mass or damping at some frequencies")
    if not pairs.all():
        options.notes.append("took for zero the couplings between bodies that it does not list")
    return {kind: values.reshape(*values.shape[:-4], 6 * size, 6 * size) for kind, values in found.items()}


def _described(body: Body, card: Card, options: ReadOptions) -> Body:
    """WBODY has the volume and centres, then a reference point and a 4 by 4 transform."""
    values = card.values
    at_origin = values.size < 32 or (
        not values[13:16].any() and np.allclose(values[16:32], np.eye(4).ravel())
    )
    if not at_origin:
        options.notes.append(f"{body.name} is given in axes of its own, and its results were left in them")
    return replace(
        body,
        centre_of_gravity=point(values[7:10]),
        centre_of_buoyancy=point(values[10:13]),
        volume=float(values[6]),
        origin=(0.0, 0.0, 0.0) if at_origin else None,
    )
