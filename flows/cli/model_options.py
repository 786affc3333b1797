"""Arguments that choose a model, for `fit`, `check`, `simulate` and `export`."""

from pathlib import Path
from typing import Annotated

import typer

from radcore.core.errors import InputError

FORMATS = ".npz, .mat, .fst, .ss or .ssexctn (OpenFAST), .h5 (WEC-Sim), ABC.mat (MSS) or .fmu"

Output = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help=f"Ends in {FORMATS}.")]
MaxStates = Annotated[
    int | None, typer.Option(metavar="N", help="The most states; alone, the best model of that size.")
]
Tolerance = Annotated[
    float | None, typer.Option(metavar="X", help="On every error, as a fraction. Default: 0.01.")
]
PairTolerance = Annotated[
    float | None,
    typer.Option(metavar="X", help="Also on each pair of DOFs that matters, relative to its own size."),
]
Report = Annotated[Path | None, typer.Option(metavar="FILE.html", help="Also write a report.")]
FixAddedMass = Annotated[
    bool, typer.Option("--fix-added-mass-inf", help="Keep the file's A_inf instead of fitting it.")
]
Threads = Annotated[
    int | None, typer.Option(metavar="N", help="Cores for the fit. Default: all. The model is the same.")
]
NoRemedy = Annotated[
    bool, typer.Option("--no-remedy", help="After a miss, do not look for options that meet the tolerance.")
]
Speed = Annotated[
    float | None, typer.Option(metavar="U", help="The forward speed of a rigid body, in m/s (strip theory).")
]

Excitation = Annotated[bool, typer.Option("--excitation", help="Add a model of the wave excitation force.")]
ExcitationStates = Annotated[
    int | None, typer.Option(metavar="N", help="As --max-states, for the model that --excitation adds.")
]
Advance = Annotated[
    float | None,
    typer.Option(metavar="T", help="Seconds for which the wave is known ahead. Default: the least needed."),
]

Method = Annotated[
    str, typer.Option(metavar="NAME", help="Another method, such as hsvd or pem. It takes the options below.")
]
Variant = Annotated[str | None, typer.Option(metavar="NAME", help="SSM1 to SSM5, for hsvd.")]
Order = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="States per pair; per DOF for moment_matching; in all for other joint methods."
    ),
]
KernelSteps = Annotated[int | None, typer.Option(metavar="N", help="Steps over the kernel's duration.")]
KernelDuration = Annotated[float | None, typer.Option(metavar="T", help="Of the kernel, in s.")]
Tail = Annotated[
    str, typer.Option(metavar="NAME", help="Beyond the data: auto, matched, power, inverse_square or none.")
]
MethodOptions = Annotated[
    list[str] | None, typer.Option(metavar="KEY=VALUE", help="The method's own. Repeatable.")
]
Passivate = Annotated[bool, typer.Option("--passivate", help="Make the identified model passive.")]
Reduction = Annotated[
    str | None, typer.Option(metavar="NAME", help="Such as lyapunov, lyapunov_passive or riccati.")
]
ReducedOrder = Annotated[int | None, typer.Option(metavar="N", help="States after the reduction.")]


def method_options(texts: list[str] | None) -> tuple[tuple[str, str], ...]:
    """The --option arguments as sorted (key, value)."""
    if wrong := [text for text in texts or () if "=" not in text]:
        raise InputError(f"{wrong[0]!r} has no value", "Write KEY=VALUE.", place="--option")
    parts = (text.partition("=") for text in texts or ())
    return tuple(sorted((key.strip(), value) for key, _, value in parts))
