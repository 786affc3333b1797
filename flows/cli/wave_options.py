"""The waves, as `simulate` and `power` name them."""

import math
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from radcore.simulate.waves import Waves

Hs = Annotated[float | None, typer.Option(help="Significant height of a JONSWAP sea, in m.")]
Tp = Annotated[float | None, typer.Option(help="Its peak period, in s.")]
Gamma = Annotated[float | None, typer.Option(help="A sea's peak enhancement. Default: 3.3.")]
Height = Annotated[float | None, typer.Option(help="Crest-to-trough height of a regular wave, in m.")]
Period = Annotated[float | None, typer.Option(help="Its period, in s.")]
ExcitationFile = Annotated[
    str | None,
    typer.Option(help="Take the wave force from this .ssexctn, .npz or .mat model.", metavar="FILE"),
]


def waves_of(
    hs: float | None,
    tp: float | None,
    gamma: float | None,
    seed: int | None,
    height: float | None,
    period: float | None,
    degrees: float | None,
) -> "Waves | None":
    from radcore.simulate.waves import Jonswap, RegularWave

    heading = None if degrees is None else math.radians(degrees)
    if hs is not None and tp is not None:
        return Jonswap(hs, tp, Jonswap.gamma if gamma is None else gamma, seed or 0, heading)
    return None if height is None or period is None else RegularWave(height, period, heading)
