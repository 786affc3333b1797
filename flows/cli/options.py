"""Arguments that several commands share."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from radcore.core.hydro import Hydro

Input = Annotated[str, typer.Argument(metavar="INPUT", help="A solver's file or folder, or its URL.")]
Rho = Annotated[float | None, typer.Option(help="Water density in kg/m^3, where the file lacks it.")]
Gravity = Annotated[float | None, typer.Option("--g", help="Gravity in m/s^2, where the file lacks it.")]
Length = Annotated[float | None, typer.Option(help="WAMIT's length scale in m, where the file lacks it.")]
FrequencyColumn = Annotated[
    str | None,
    typer.Option(help="What a WAMIT file's first column holds: period (default), omega or wavenumber."),
]
VesselType = Annotated[
    str | None, typer.Option(help="The vessel type to read from an OrcaFlex file. Default: the first.")
]
Draught = Annotated[
    str | None,
    typer.Option(help="The name of the draught to read from an OrcaFlex file. Default: the first."),
]
WaterDepth = Annotated[
    float | None, typer.Option(help="Water depth in m, or inf, where the file has several or lacks it.")
]
ExcitationPhase = Annotated[
    str | None,
    typer.Option(
        metavar="CHANGE", help="Mend the file's phases: conjugate, degrees to add, or both (conjugate-90)."
    ),
]
Dofs = Annotated[
    str | None, typer.Option(help="DOFs to keep, such as surge,heave,pitch or float__Heave. Default: all.")
]
Heading = Annotated[
    float | None, typer.Option(help="Wave heading in degrees. Default: the file's nearest to 0.")
]
Band = Annotated[
    tuple[float, float] | None, typer.Option(metavar="LO HI", help="The frequencies that count, in rad/s.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]


def read_input(
    source: str,
    rho: float | None,
    g: float | None,
    length: float | None,
    frequency_column: str | None,
    dofs: str | None,
    vessel_type: str | None = None,
    draught: str | None = None,
    water_depth: float | None = None,
    excitation_phase: str | None = None,
) -> "Hydro":
    """Read a command's input with the options above."""
    from radcore.io.solvers.reading import read

    hydro = read(
        source,
        rho=rho,
        g=g,
        length=length,
        frequency_column=frequency_column,
        vessel_type=vessel_type,
        draught=draught,
        water_depth=water_depth,
        excitation_phase=excitation_phase,
    )
    return hydro if dofs is None else hydro.select(dofs.split(","))
