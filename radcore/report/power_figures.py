"""A site's power matrix, beside how often each sea occurs and the energy that it brings."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from radcore.core.errors import InputError
from radcore.io.files.destination import check_destination, drafting
from radcore.io.files.text import read_bytes

if TYPE_CHECKING:
    from xarray import Dataset

_MAKER = "radcore power"


def figure_path(named: Path | None, output: Path | None, inputs: Iterable[str | None]) -> Path:
    """The file that was named, or else one beside the `output` that replaces no picture of the user's."""
    path = (named or Path(output or "").with_suffix(".png")).expanduser()
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(
            "the suffix names no format for a figure", "End the name in .png, .svg or .pdf.", path
        )
    check_destination(path, inputs)
    if named is None and path.exists() and _MAKER.encode() not in read_bytes(path, 1000):
        raise InputError("exists and is not a figure that radcore wrote", "Name another with --figure.", path)
    return path


def matrix_figure(matrix: "Dataset") -> Figure:
    figure = Figure(figsize=(12.5, 3.9), layout="constrained")
    size, unit = (1e3, "k") if matrix["power"].max() >= 1e4 else (1.0, "")
    energy, energy_unit = (matrix["energy"], "MWh") if unit else (1e3 * matrix["energy"], "kWh")
    occurs = matrix["occurrence"] > 0
    panels = {
        f"Mean power ({unit}W)": matrix["power"] / size,
        "Share of the year (%)": 100 * matrix["occurrence"].where(occurs),
        f"Annual energy ({energy_unit}): {float(energy.sum()):.4g} in all": energy.where(occurs),
    }
    for axis, (title, values) in zip(figure.subplots(1, 3, sharey=True), panels.items(), strict=True):
        mesh = axis.pcolormesh(
            matrix["period"], matrix["hs"], values, shading="nearest", cmap="viridis", vmin=0
        )
        figure.colorbar(mesh, ax=axis)
        axis.set(title=title, xlabel=f"{matrix.period_kind} (s)")
    figure.axes[0].set_ylabel("Hs (m)")
    return figure


def write_matrix_figure(matrix: "Dataset", path: Path) -> None:
    with drafting(path) as draft:
        matrix_figure(matrix).savefig(draft, dpi=130, metadata={"Title": _MAKER})
