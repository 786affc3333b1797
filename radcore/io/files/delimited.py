"""Tables as spreadsheets save them: commas, semicolons or tabs, decimal commas, titles and empty rows."""

import csv
import re
from collections.abc import Collection
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from unicodedata import normalize

import numpy as np

from radcore.core.errors import InputError
from radcore.core.hydro import Array
from radcore.io.files.fortran import Text, split_word
from radcore.io.files.text import read_text

DELIMITERS = (";", "\t", "|", ",", " ")
_NUMERIC = re.compile(r"[+\-\u2212]?([.,]?\d[\d.,'\s]*([ED][+-]?\d+)?|inf(inity)?|nan)|\*{3,}", re.I)
# What spreadsheets and scripts put where a number failed: #DIV/0!, #N/A, #WERT!, ####, n/a.
_FAILED = re.compile(r"#[^\s#,;|]+[!?]|#N/?[ADVB]|#{3,}|Err:\d+|n/?a|null|none", re.I)
_UNIT = re.compile(r"[#% ]*([(\[].*[)\]]|((rad|deg|s|sec|Hz|k?N|kg|m|Nm|Ns)\b|[-/*^.\s\d\u00b0-\u00b3])*)")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+([^\d\{mark}]\d*)?") for mark in ".,"}


@dataclass(frozen=True)
class Table:
    """Cells as text. `header` is empty if the file has none; `lines` are the rows' lines, from 0."""

    text: Text
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    decimal: str

    def find(self, names: Collection[str]) -> int | None:
        """The first column with one of these names, written as `plain_name` gives them."""
        return next((k for k, name in enumerate(self.header) if plain_name(name) in names), None)

    def cells(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def numbers(self, column: int, blank: float | None = None) -> Array:
        """One column. An empty cell is an error, unless `blank` gives its value."""
        values = np.empty(len(self.rows))
        for k, cell in enumerate(self.cells(column)):
            value = number_in(cell, self.decimal) if cell else blank
            if value is None:
                name = self.header[column] if column < len(self.header) else f"column {column + 1}"
                cause = f"{name} is {cell[:30]!r}, which is not a number" if cell else f"{name} is empty"
                raise self.text.error(self.lines[k], cause, "Correct or remove the row.")
            values[k] = value
        return values


def plain_name(name: str) -> str:
    """A column's name without its unit, in lower case: ``Added mass (kg)`` gives ``added_mass``."""
    return re.sub(
        r"[\s_-]+", "_", re.split(r"[(\[]", normalize("NFKC", name).lstrip("#% "))[0].strip().lower()
    )


def number_in(cell: str, decimal: str) -> float | None:
    cell = re.sub(r"(?<=\d)[\s'](?=\d{3}(\D|$))", "", cell.replace("\u2212", "-"))
    other = "," if decimal == "." else "."
    if other in cell and _GROUPED[other].fullmatch(cell):
        cell = cell.replace(other, "")
    values = split_word(cell.replace(",", "."))
    return values[0] if values and len(values) == 1 else None


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == " " and '"' not in line:
        return line.split()
    try:
        cells = [
            cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error:
        return [line]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _stands_for_number(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell) or _FAILED.fullmatch(cell))


def _is_comment(line: str, cells: list[str]) -> bool:
    return line.lstrip().startswith("#") and not (len(cells) > 1 and _FAILED.fullmatch(cells[0]))


def _is_data(cells: list[str]) -> bool:
    numeric = sum(map(_stands_for_number, cells))
    return numeric >= 2 and 2 * numeric >= sum(map(bool, cells))


def _first_row(rows: list[list[str]]) -> int | None:
    """Where the data start. A row with bad cells just above the first good one is data too, not a title."""
    first = next((k for k, cells in enumerate(rows) if _is_data(cells)), None)
    if first is None:
        return None
    kinds = [_stands_for_number(cell) for cell in rows[first]]
    while first > 0:
        cells = rows[first - 1]
        own = [_stands_for_number(cell) for cell in cells]
        if not any(own) or all(map(_UNIT.fullmatch, cells)) or cells[0].startswith("#"):
            break
        alike = sum(a == b for a, b in zip(own, kinds, strict=False))
        under_header = first > 1 and len(rows[first - 2]) == len(cells) == len(kinds)
        if not under_header and 2 * alike <= len(kinds):
            break
        first -= 1
    return first


def parse_table(content: str, path: Path) -> Table:
    text = Text(path, content.removesuffix("\n").split("\n"))
    filled = [i for i, line in enumerate(text.lines) if line.strip(' \t;,|"')]
    probe = [text.lines[i] for i in filled[:200]]

    def merit(delimiter: str) -> tuple[int, bool]:
        data = [cells for line in probe if _is_data(cells := split_line(line, delimiter))]
        return len(data), len({len(cells) for cells in data}) <= 2

    delimiter = max(DELIMITERS, key=merit)
    split = {i: split_line(text.lines[i], delimiter) for i in filled}
    start = _first_row(list(split.values()))
    first = len(text.lines) if start is None else filled[start]
    lines = [i for i in filled if i >= first and not _is_comment(text.lines[i], split[i])]
    if not lines:
        raise InputError("has no rows of numbers", "Give a table with one row a line.", path)
    width = max(len(split[i]) for i in lines[:200])
    # The header is the last full row above the data, not counting a row of units.
    above = [split[i][1:] if split[i][:1] == ["#"] else split[i] for i in filled if i < first]
    named = [cells for cells in above if len(cells) >= width and not all(map(_UNIT.fullmatch, cells))]
    rows = [split[i] for i in lines]
    for i, row in zip(lines, rows, strict=True):
        if len(row) > max(width, len(named[-1]) if named else 0):
            raise text.error(i, f"has {len(row)} cells, more than the rows above", "Correct the row.")
    return Table(text, named[-1] if named else [], rows, lines, decimal_mark(text, lines, rows, delimiter))


def decimal_mark(text: Text, lines: list[int], rows: list[list[str]], delimiter: str) -> str:
    """How to read 1,234 and 1.234: settled by the numbers that can be read only one way."""
    sure: set[str] = set()
    unsure: dict[str, tuple[int, str]] = {}
    for i, row in zip(lines, rows, strict=True):
        for cell in row:
            if ("." not in cell and "," not in cell) or not _NUMERIC.fullmatch(cell):
                continue
            marks = re.findall("[.,]", cell)
            if len(set(marks)) == 2 or not _GROUPED[marks[0]].fullmatch(cell):
                sure.add(marks[-1])
            elif len(marks) > 1:
                sure.add("," if marks[0] == "." else ".")
            else:
                unsure.setdefault(marks[0], (i, cell))
    if len(sure) == 1:
        return sure.pop()
    if not sure and set(unsure) == {","} and delimiter == ";":
        return ","
    if doubt := unsure.get(",") or (unsure.get(".") if sure else None):
        cause = f"the mark in {doubt[1]} may set off decimals or thousands"
        raise text.error(doubt[0], cause, "Save the numbers with a decimal point and no grouping.")
    return "."


def read_table(path: str | PathLike[str]) -> Table:
    return parse_table(read_text(path), Path(path))


def peek_table(path: Path, content: str) -> Table | None:
    """The table at the start of a file, if there is one, for telling formats apart."""
    try:
        return parse_table(content.rpartition("\n")[0] or content, path)
    except InputError:
        return None
