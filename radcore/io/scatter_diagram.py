"""A site's scatter diagram as people save it: a grid of Hs by period, either way round, or a list of seas."""

import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from radcore.core.errors import InputError, warn
from radcore.core.hydro import Array
from radcore.core.site import PERIOD_MOMENTS, Site
from radcore.io.files.delimited import DELIMITERS, decimal_mark, number_in, parse_table, split_line
from radcore.io.files.fortran import Text
from radcore.io.files.text import read_text

_NUMBER = r"(\d+(?:[.,]\d*)?|[.,]\d+)\s*(?:m|s|sec)?"
_UP_TO = r"(?:[-\u2010-\u2015\u2212~:;]|to|\.\.|,(?=\s)|<=?\s*\w+\s*<=?)"
_RANGE = re.compile(rf"[(\[\]]?\s*{_NUMBER}\s*{_UP_TO}\s*{_NUMBER}\s*[)\[\]]?", re.I)
_BRACKETED = re.compile(r"[(\[\]](\d+(?:\.\d*)?),(\d+(?:\.\d*)?)[)\[\]]")
_SINGLE = re.compile(rf"(?:[a-z]\w*\s*(?=[=<>]))?(=|<=?|>=?|\u2264|\u2265)?\s*{_NUMBER}\s*(\+)?", re.I)
_TOTAL = re.compile(r"(sub|grand\s*)?(total|sum|all|cum|marginal|mean|\u03a3|\u2211|%).*", re.I)
_NEVER = re.compile(r"[-\u2010-\u2015*.]*|nan", re.I)
_KINDS = {
    "Tp": re.compile(r"(?<![a-z])t_?p(?![a-z])|peak[ _]period", re.I),
    "Te": re.compile(r"(?<![a-z])t_?e(?![a-z])|tm_?-1|energy[ _]period", re.I),
    "Tz": re.compile(r"(?<![a-z])t_?z(?![a-z])|tm?_?02|zero[- _](up[- _]?)?crossing", re.I),
}
_HEIGHT = re.compile(r"(?<![a-z])(h_?s|h_?m[0o]|swh)(?![a-z])|height", re.I)
_LAYOUT = "Give periods along the first row and Hs down the first column, or the columns Hs, Tp and count."


@dataclass(frozen=True)
class _Grid:
    """A row of labels at `header`, and under it rows that start with a label. Lines count from 0."""

    header: int
    across: list[str]
    down: list[list[str]]
    cells: list[list[str]]
    lines: list[int]
    delimiter: str


def read_site(path: str | PathLike[str], kind: str | None = None) -> Site:
    """`kind` says what the periods are, where the file does not."""
    path = Path(path).expanduser()
    content = read_text(path)
    text = Text(path, content.split("\n"))
    hs, periods, amounts, title = _listed(content, path) or _gridded(text)
    if not amounts.sum() > 0:
        raise InputError("has no sea that ever occurs", "Give counts, hours or per cent in the cells.", path)
    if re.search("%|per ?cent", content, re.I) and 50 < amounts.sum() < 150 and abs(amounts.sum() - 100) > 1:
        warn(f"{path}: the cells add up to {amounts.sum():.3g}%, and are scaled to a whole year")
    rows, columns = np.argsort(hs), np.argsort(periods)
    occurrence = amounts[np.ix_(rows, columns)] / amounts.sum()
    return Site(hs[rows], periods[columns], _kind(title, kind, path), occurrence, str(path))


def _kind(title: list[str], given: str | None, path: Path) -> str:
    if given is not None:
        if given.capitalize() not in PERIOD_MOMENTS:
            raise InputError(
                f"there is no period {given!r}", "Choose from Tp, Te and Tz.", place="site_period"
            )
        return given.capitalize()
    for line in reversed(title):
        if len(named := [kind for kind, pattern in _KINDS.items() if pattern.search(line)]) > 1:
            raise InputError(f"names both {' and '.join(named)}", "Say which with --site-period.", path)
        if named:
            return named[0]
    warn(f"{path} does not say what its periods are, so they are taken as Tp; --site-period says otherwise")
    return "Tp"


def _listed(content: str, path: Path) -> tuple[Array, Array, Array, list[str]] | None:
    """One sea to a line, under named columns."""
    try:
        table = parse_table(content, path)
    except InputError:
        return None
    heights = [k for k, name in enumerate(table.header) if _HEIGHT.search(name)]
    periods = [k for k, name in enumerate(table.header) if any(kind.search(name) for kind in _KINDS.values())]
    if not heights or not periods or heights[0] == periods[0] or any(map(_bin, table.header)):
        return None
    if len(others := [k for k in range(len(table.header)) if k not in (heights[0], periods[0])]) != 1:
        raise InputError(f"lists its seas in {len(table.header)} columns", _LAYOUT, path)
    (hs, rows), (period, columns) = (
        np.unique(_middles(table.cells(k), table.text, table.lines), return_inverse=True)
        for k in (heights[0], periods[0])
    )
    amounts = np.zeros((len(hs), len(period)))
    cells = zip(table.cells(others[0]), table.lines, strict=True)
    np.add.at(amounts, (rows, columns), [_amount(cell, table.decimal, table.text, i) for cell, i in cells])
    return hs, period, amounts, [table.header[periods[0]]]


def _gridded(text: Text) -> tuple[Array, Array, Array, list[str]]:
    # Between spaces, "1 - 2" is either a range or two cells about an empty one.
    closed_up = [re.sub(r"(?<=\d)\s+([-\u2013]|to)\s+(?=\d)", "-", line) for line in text.lines]
    readings = [*((text.lines, delimiter) for delimiter in DELIMITERS), (closed_up, " ")]
    grids = [grid for lines, delimiter in readings if (grid := _best_grid(lines, delimiter))]
    if not grids:
        raise InputError("holds no scatter diagram", _LAYOUT, text.path)
    grid = max(grids, key=_merit)
    for row, line in zip(grid.cells, grid.lines, strict=True):
        if grid.delimiter == " " and len(row) < len(grid.across):
            cause = f"has {len(row)} cells for {len(grid.across)} columns"
            raise text.error(line, cause, "Between spaces, write 0 in an empty cell.")
        if len(row) > len(grid.across):
            raise text.error(line, "has more cells than there are labels above", "Label each column.")
    bare = [[cell.rstrip("% ") for cell in row] for row in [grid.across, *grid.cells]]
    decimal = decimal_mark(text, [grid.header, *grid.lines], bare, grid.delimiter)
    amounts = np.zeros((len(grid.cells), len(grid.across)))
    for values, row, line in zip(amounts, grid.cells, grid.lines, strict=True):
        values[: len(row)] = [_amount(cell, decimal, text, line) for cell in row]
    across = _middles(grid.across, text, [grid.header] * len(grid.across))
    down = _middles(["-".join(labels) for labels in grid.down], text, grid.lines)
    for labels, lines in ((across, [grid.header] * len(across)), (down, grid.lines)):
        if (turns := np.flatnonzero(np.diff(labels) * (labels[-1] - labels[0]) <= 0)).size:
            raise text.error(lines[turns[0] + 1], "the labels are out of order, or repeat", _LAYOUT)
    title = text.lines[: grid.lines[0] + 1]
    # No sea is as many metres high as its period has seconds, whatever the corner's label suggests.
    if amounts.sum(axis=1) @ down > amounts.sum(axis=0) @ across:
        return across, down, amounts.T, title
    return down, across, amounts, title


def _best_grid(lines: list[str], delimiter: str) -> _Grid | None:
    """A line of the title may hold numbers too, so the header is the line that heads the most cells."""
    rows = {i: split_line(line.lstrip("#"), delimiter) for i, line in enumerate(lines)}
    rows = {i: cells for i, cells in rows.items() if any(cells)}
    grids = [grid for header in list(rows)[:40] if (grid := _grid_under(header, rows, delimiter))]
    return max(grids, key=_merit, default=None)


def _merit(grid: _Grid) -> int:
    """The number of cells. A dash among the labels shows that ranges were split."""
    return 0 if {"-", "\u2013", "to"} & set(grid.across) else len(grid.across) * len(grid.cells)


def _grid_under(header: int, rows: dict[int, list[str]], delimiter: str) -> _Grid | None:
    cells = rows[header]
    labelled = [k for k, cell in enumerate(cells) if _bin(cell)]
    if not labelled:
        return None
    # A corner that holds a number, as an array's does, is told by the rows below, which are no longer.
    below = [row for i, row in rows.items() if i > header and sum(map(bool, row)) > 1]
    first, last = labelled[0], labelled[-1] + 1
    if first == 0 and below and max(map(len, below)) <= len(cells):
        first = 1
    start = 1 if first == 0 or delimiter == " " else first
    totals, down, values, lines = len(cells) - last, [], [], []
    for i, row in ((i, row) for i, row in rows.items() if i > header):
        labels = [cell for cell in row[:start] if _bin(cell)]
        if labels:
            own = row[start:]
            down.append(labels[-2:])
            values.append(own[: last - first] if len(own) <= last - first + totals else own)
            lines.append(i)
        elif lines and any(_TOTAL.fullmatch(cell) for cell in row[:start]):
            break
        elif lines and sum(bool(_bin(cell.rstrip("% "))) for cell in row[start:]) > max(
            1, (last - first) / 2
        ):
            # A row of cells with a bad label is reported by `_middles`. With no label it holds the totals.
            if not any(row[:start]):
                break
            down.append([row[start - 1]])
            values.append(row[start:][: last - first])
            lines.append(i)
    return (
        _Grid(header, cells[first:last], down, values, lines, delimiter) if lines and last > first else None
    )


def _bin(label: str) -> tuple[float, float] | None:
    """The ends of a bin. They are equal for a label that names its middle; an open end is infinite."""
    label = label.strip()
    if found := _BRACKETED.fullmatch(label) or _RANGE.fullmatch(label):
        low, high = (float(part.replace(",", ".")) for part in found.groups())
        return (low, high) if low < high else None
    if not (found := _SINGLE.fullmatch(label)):
        return None if (plain := number_in(label, ".")) is None or not 0 <= plain < np.inf else (plain, plain)
    sign, value = (found[1] or found[3] or "=")[0], float(found[2].replace(",", "."))
    return (-np.inf if sign in "<\u2264" else value), (np.inf if sign in ">\u2265+" else value)


def _middles(labels: list[str], text: Text, lines: list[int]) -> Array:
    """An open bin is taken to be as wide as the others."""
    bins = [_bin(label) for label in labels]
    for found, label, line in zip(bins, labels, lines, strict=True):
        if found is None:
            raise text.error(
                line, f"{label[:30]!r} is no label of a bin", "Write its middle, or a range as 1-1.5."
            )
    low, high = np.array(bins).T
    steps = np.diff(np.unique([edge for edge in (*low, *high) if np.isfinite(edge)]))
    width = float(np.median(steps)) if steps.size else 0.0
    return (
        np.where(np.isfinite(low), low, np.maximum(high - width, 0))
        + np.where(np.isfinite(high), high, low + width)
    ) / 2


def _amount(cell: str, decimal: str, text: Text, line: int) -> float:
    cell = cell.rstrip("% ")
    # "<0.1" marks a sea too rare to show.
    value = 0.0 if _NEVER.fullmatch(cell) or cell.startswith("<") else number_in(cell, decimal)
    if value is None or not 0 <= value < np.inf:
        raise text.error(
            line, f"{cell[:30]!r} is no count or share", "Give a number from 0 up, or leave it empty."
        )
    return value
