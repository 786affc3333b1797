"""A machine's power and its natural modes, as the commands print them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from radcore.core.wording import printable, watts

if TYPE_CHECKING:
    from xarray import Dataset

    from radcore.api.absorbing import Power


def columns(rows: Sequence[Sequence[str]], right: bool = False) -> list[str]:
    """Indented lines with the cells aligned."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    align = str.rjust if right else str.ljust
    return ["  " + "  ".join(map(align, row, widths)).rstrip() for row in rows]


def power_text(result: "Power", best_damper: bool, model: str | None, files: Sequence[str]) -> str:
    lines = [] if result.matrix is None else [*_matrix(result.matrix, best_damper), ""]
    dampers = result.dampers if best_damper else None
    rows = [
        [name, watts(value), *([f"with a damper of {dampers[name]:.3g}"] if dampers else [])]
        for name, value in result.take_offs.items()
    ]
    lines += ["Take-offs", *columns(rows)]
    if 1 < len(result.machines) < len(result.take_offs):
        lines += ["Machines", *columns([[name, watts(value)] for name, value in result.machines.items()])]
    facts = {"Mean power": f"{watts(result.mean_power)}, from {model or 'the data'}"}
    if result.annual_energy_mwh is not None:
        facts["Annual energy"] = f"{result.annual_energy_mwh:.4g} MWh absorbed, with no losses or downtime"
        facts["Wrote"] = (
            ", ".join(files) or "nothing; -o FILE.csv or FILE.nc writes the matrix and its figure"
        )
    return "\n".join([*lines, "", *_labelled(facts)])


def _labelled(facts: Mapping[str, str]) -> list[str]:
    return [printable(f"{label:<15}{text}") for label, text in facts.items()]


def _matrix(matrix: "Dataset", best_damper: bool) -> list[str]:
    power = matrix["power"].values
    size, unit = (1e3, "kW") if power.max() >= 1e4 else (1.0, "W")
    rows = [[f"Hs (m) \\ {matrix.period_kind} (s)", *(f"{period:g}" for period in matrix["period"].values)]]
    digits = 0 if power.max() / size >= 100 else 1 if power.max() / size >= 10 else 3
    rows += [
        [f"{hs:g}", *(f"{value / size:.{digits}f}" for value in row)]
        for hs, row in zip(matrix["hs"].values, power, strict=True)
    ]
    if best_damper:
        damping = matrix["damping"].values
        first = int(damping.any(axis=0).argmax())
        rows.append(
            [
                f"damper of {matrix['take_off'].values[first]}",
                *(f"{value:.1e}".replace("e+0", "e") for value in damping[:, first]),
            ]
        )
    return [f"Mean power in {unit}", *columns(rows, right=True)]
