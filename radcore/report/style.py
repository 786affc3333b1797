"""What all figures share: colours, units and panels."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from radcore.core.hydro import RIGID_MODES, mode_of
from radcore.core.wording import printable

# Okabe and Ito's palette, which colour-blind readers can tell apart. Markers differ too.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "h", "*")
DATA, MODEL, OTHER, RAW = "#b4b4b4", COLOURS[1], COLOURS[0], "#000000"
SEAS = "#e6f1f8"
FREQUENCY = "frequency (rad/s)"


def panels(rows: int, columns: int, height: float = 2.5) -> tuple[Figure, list[Axes]]:
    """A figure that pyplot does not know of, so it needs no display and is freed like any object."""
    figure = Figure(figsize=(min(11.0, 3.5 + 3.75 * columns), 0.5 + rows * height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).ravel())
    for axis in axes:
        axis.grid(color="#e4e4e4", linewidth=0.6)
        axis.set_axisbelow(True)
        axis.spines[["top", "right"]].set_visible(False)
    return figure, axes


def grid_of(count: int, height: float = 2.5) -> tuple[Figure, list[Axes]]:
    """Exactly `count` panels, three to a row."""
    columns = 2 if count == 4 else min(count, 3)
    figure, axes = panels(math.ceil(count / columns), columns, height)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def legend(figure: Figure, axes: Sequence[Axes], place: Any = "outside upper center") -> None:
    entries: dict[str, Any] = {}
    for axis in axes:
        handles, labels = axis.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    columns = 1 if "right" in place else min(len(entries), 6)
    figure.legend(entries.values(), entries, loc=place, ncols=columns, frameon=False, fontsize="small")


def plain(name: str) -> str:
    """A user's name as a label: no mathematics, no control codes, and not endless."""
    text = printable(name)
    return (text if len(text) <= 28 else f"{text[:12]}...{text[-13:]}").replace("$", r"\$")


def turns(dof: str) -> bool:
    return mode_of(dof).capitalize() in RIGID_MODES[3:]


def inertia_unit(force: str, motion: str) -> str:
    return ("kg", "kg m", "kg m²")[turns(force) + turns(motion)]
