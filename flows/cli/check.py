"""`radcore check`: score anyone's model against a solver's data."""

import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli import options

if TYPE_CHECKING:
    from radcore.checking import Check


def command(
    model: Annotated[
        Path, typer.Argument(metavar="MODEL", help="A .npz, .mat, OpenFAST .ss or WEC-Sim .h5 model.")
    ],
    source: options.Input,
    band: options.Band = None,
    heading: options.Heading = None,
    repair: Annotated[bool, typer.Option(help="Also score against the repaired data.")] = True,
    rho: options.Rho = None,
    g: options.Gravity = None,
    length: options.Length = None,
    frequency_column: options.FrequencyColumn = None,
    dofs: options.Dofs = None,
    as_json: options.Json = False,
) -> None:
    """Score any model against a solver's data: errors, stability, passivity and safe time step."""
    from radcore.checking import check

    hydro = options.read_input(source, rho, g, length, frequency_column, dofs)
    result = check(
        model, hydro, band=band, heading=None if heading is None else math.radians(heading), repair=repair
    )
    for change in result.changes:
        print(f"repair: {change.message}", file=sys.stderr)
    print(json.dumps(result.as_dict(), indent=2) if as_json else _text(result))


def _text(result: "Check") -> str:
    from flows.progress import printable

    scores = result.scores

    def error(value: float | None, raw: float | None = None) -> str:
        text = "-" if value is None else f"{100 * value:.3g}%"
        return text if raw is None else f"{text} ({100 * raw:.3g}% against the data before repair)"

    passive = f"yes ({scores.passivity_test} test)" if scores.passive else "no: it has unstable poles"
    if scores.passivity_violation and scores.passivity_frequency is not None:
        depth = f"-{100 * scores.passivity_violation:.3g}% of the peak"
        passive = f"no: the damping falls to {depth} at {scores.passivity_frequency:.3g} rad/s"
    loop = f"closed loop: {scores.closed_loop or 'not tested, with no mass or stiffness'}"
    step = scores.safe_step
    facts = {
        "States": str(scores.states),
        "Impedance error": error(scores.impedance_error, scores.impedance_error_raw),
        "RAO error": f"none, as {result.why_no_rao}"
        if result.why_no_rao
        else error(scores.rao_error, scores.rao_error_raw),
        "Stable": f"{'yes' if scores.stable else 'no'} ({loop})",
        "Passive": passive,
        "Safe RK4 step": "any" if step is None or math.isinf(step) else f"{step:.3g} s",
    }
    width = max(16, *map(len, result.dofs))
    lines = [f"{label:<{width + 4}}{value}" for label, value in facts.items()]
    lines += ["", "Error of each diagonal entry of K, against the data as read:"]
    lines += [
        f"  {dof:<{width + 2}}{error(e)}" for dof, e in zip(result.dofs, result.diagonal_errors, strict=True)
    ]
    return "\n".join(map(printable, lines))
