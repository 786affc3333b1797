"""WAMIT's formatted .out listing, versions 6 and 7. Scaled as the numeric files are."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from radcore.core.errors import InputError
from radcore.core.hydro import Array, Body, WaveResponse
from radcore.io.files.fortran import Text, is_row, open_text
from radcore.io.files.text import decode
from radcore.io.solvers.raw import ReadOptions, SolverData
from radcore.io.solvers.wamit import Tables, radiation_tables, response_table, to_si
from radcore.io.solvers.wamit_header import BLOCK, Header, lay_out, read_header
from radcore.io.solvers.wamit_inputs import read_inputs

_TITLES = {
    "ADDED-MASS COEFFICIENTS": "radiation",
    "ADDED-MASS AND DAMPING": "radiation",
    "DIFFRACTION EXCITING": "diffraction",
    "HASKIND EXCITING": "haskind",
    "RESPONSE AMPLITUDE OPERATORS": "rao",
}
_STIFFNESS = {r"C\(3,3\).*?:": (2, 2, 3), r"C\(4,4\).*?:": (3, 3, 3), r"C\(5,5\).*?:": (4, 4, 2)}
Rows = list[tuple[int, float, float]]  # line, omega, heading


def recognises(path: Path, head: bytes) -> bool:
    marks = r"WAMIT\s+Version|ADDED-MASS (AND DAMPING )?COEFFICIENTS|Output from\s+WAMIT|POTEN run date"
    return re.search(marks, decode(head)) is not None


def read(path: Path, options: ReadOptions) -> SolverData:
    text = open_text(path)
    blocks = text.find(BLOCK)
    options.look_beside(path)
    rows = _rows(text, blocks[0], options) if blocks else {}
    if "radiation" not in rows:
        cause = "has no table of added mass and damping"
        raise InputError(cause, "Check that the run finished, with IOPTN(1) = 1.", path)
    header = read_header(text, blocks[0])
    inputs = read_inputs(path, header, options)

    lines, omega, _ = map(list, zip(*rows["radiation"], strict=True))
    if (bare := np.setdiff1d(np.arange(len(blocks)), np.searchsorted(blocks, lines) - 1)).size:
        raise text.error(blocks[bare[0]], "this period has no table of added mass")
    table, counts = text.table(lines, (3, 4))
    tables = radiation_tables(text, lines, np.array(omega), table, counts == 3)
    size = tables.coefficients.shape[1]
    tables = replace(
        tables,
        excitation=_response(text, rows.get("diffraction") or rows.get("haskind"), size),
        rao=_response(text, rows.get("rao"), size),
    )

    bodies = lay_out(tables.modes, header, [block.shape[1] for block in inputs.external], options)
    tables = _with_stiffness(tables, text, header, bodies, options)
    run = to_si(tables, bodies, inputs.rho, inputs.g, inputs.length, options, inputs.external)
    return replace(run, water_depth=header.depth, weight_in_stiffness=header.has_weight, panels=header.panels)


def _response(text: Text, rows: Rows | None, size: int) -> WaveResponse | None:
    if not rows:
        return None
    lines, omega, degrees = map(list, zip(*rows, strict=True))
    table, _ = text.table(lines, [3])
    values = table[:, 1] * np.exp(1j * np.radians(table[:, 2]))
    return response_table(text, lines, np.array(omega), np.array(degrees), table[:, 0], values, size)


def _rows(text: Text, start: int, options: ReadOptions) -> dict[str, Rows]:
    rows: dict[str, Rows] = defaultdict(list)
    omega, heading, table, capitals = np.nan, 0.0, None, ""
    for i, line in enumerate(text.lines[start:], start):
        words = line.split(None, 1)
        if not words or words[0] == "I":
            continue
        if words[0].isdigit() or is_row(line):
            if table:
                rows[table].append((i, omega, heading))
            elif capitals:
                options.unused.append(f"the table {capitals}")
                capitals = ""
        elif match := re.search(BLOCK + r"\s*(\S+)", line, re.I):
            limits = {"infinite": 0.0, "zero": np.inf}
            period = match[1].lower()
            omega = limits[period] if period in limits else 2 * np.pi / text.numbers(i, period, 1)[0]
            table = None
        elif re.search(r"Wave\s+Heading", line):
            heading = text.numbers(i, line.partition(":")[2], 1)[0] if table else 0.0
        else:
            # Drift tables look like excitation tables, so any other title ends the table.
            title = " ".join(line.split())
            table = next((name for words, name in _TITLES.items() if words in title), None)
            if match := re.match(r"[A-Z][A-Z,&/ -]{11,}", title):
                capitals = match[0].strip()
    return rows


def _with_stiffness(
    tables: Tables, text: Text, header: Header, bodies: list[Body], options: ReadOptions
) -> Tables:
    if any(len(body.dofs) > 6 for body in bodies):
        options.notes.append(
            "left out the stiffness, which a .out file lacks for generalised modes; use the .1"
        )
        return tables
    if len(bodies) != len(header.bodies):
        return tables
    stiffness: Array = np.zeros((6 * len(bodies),) * 2)
    for k, body in enumerate(header.bodies):
        block = stiffness[6 * k : 6 * k + 6, 6 * k : 6 * k + 6]
        for label, (row, column, count) in _STIFFNESS.items():
            values = text.after(label, count, body.lines.start, body.lines.stop)
            if values is None:
                return tables
            block[row, column : column + count] = values
        block[3, 2], block[4, 2], block[4, 3] = block[2, 3], block[2, 4], block[3, 4]
    return replace(tables, stiffness=stiffness)
