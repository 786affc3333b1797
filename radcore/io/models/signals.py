"""The system inside an FMU, with a name and a unit for each signal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from radcore.core.excitation_model import ExcitationModel
from radcore.core.hydro import Array
from radcore.core.model import RadiationModel
from radcore.core.vessel import Mechanics, state_space
from radcore.core.wording import printable
from radcore.simulate.series import unit

# The step in radians at the fastest pole. Runge-Kutta is stable to 2.6, but a resonance with 1% of critical
# damping only keeps its height to 0.5% below this.
_STEP_ANGLE = 0.25
_MEANINGS = {
    "force": "Applied force, such as a mooring's or a power take-off's",
    "position": "From rest",
    "velocity": "Rate of the position",
    "acceleration": "Rate of the velocity",
    "radiation_force": "On the body, the added mass at infinite frequency included",
    "excitation_force": "Of the waves on the body",
}


@dataclass(frozen=True)
class Signal:
    name: str
    unit: str
    meaning: str


@dataclass(frozen=True, eq=False)
class NamedSystem:
    """(A, B, C, D), what its vectors hold, and the advance of its elevation input in s."""

    title: str
    matrices: tuple[Array, Array, Array, Array]
    states: list[str]
    inputs: list[Signal]
    outputs: list[Signal]
    advance: float

    @property
    def step(self) -> float:
        """A Runge-Kutta step that is accurate for every pole, in s."""
        return float(f"{_STEP_ANGLE / (np.abs(np.linalg.eigvals(self.matrices[0])).max() or 1.0):.2g}")


def whole_vessel(vessel: Mechanics, model: RadiationModel, waves: ExcitationModel | None) -> NamedSystem:
    """Elevation and applied force in, position and velocity out."""
    a, b, _, _ = state_space(vessel, model, waves)
    outputs = _signals(model.dofs, "position", "velocity")
    return NamedSystem(
        title=f"A floating body's motion{_under_way(model)}",
        matrices=(a, b, np.eye(len(outputs), len(a)), np.zeros((len(outputs), b.shape[1]))),
        states=[f"state_{signal.name}" for signal in outputs] + _inner_states(model, waves),
        inputs=_elevation(waves) + _signals(model.dofs, "force"),
        outputs=outputs,
        advance=waves.advance if waves else 0.0,
    )


def forces_alone(model: RadiationModel, waves: ExcitationModel | None) -> NamedSystem:
    """Motion in, radiation force out; and beside it elevation in, excitation force out."""
    motions, gains = ["velocity", "acceleration"], [model.D, model.added_mass_inf]
    if model.speed:
        motions, gains = [*motions, "position"], [*gains, model.stiffness]
    feedthrough = -np.hstack(gains)
    a, b, c = model.A, np.pad(model.B, ((0, 0), (0, feedthrough.shape[1] - len(model.dofs)))), -model.C
    outputs = _signals(model.dofs, "radiation_force")
    if waves is not None:
        a, c = linalg.block_diag(a, waves.A), linalg.block_diag(c, waves.C)
        b = np.roll(linalg.block_diag(b, waves.B), 1, axis=1)
        feedthrough = np.pad(feedthrough, ((0, len(model.dofs)), (1, 0)))
        outputs += _signals(model.dofs, "excitation_force")
    return NamedSystem(
        title=f"The wave forces on a floating body{_under_way(model)}",
        matrices=(a, b, c, feedthrough),
        states=_inner_states(model, waves),
        inputs=_elevation(waves) + _signals(model.dofs, *motions),
        outputs=outputs,
        advance=waves.advance if waves else 0.0,
    )


def _under_way(model: RadiationModel) -> str:
    return f" at {model.speed:g} m/s" if model.speed else ""


def _signals(dofs: Sequence[str], *quantities: str) -> list[Signal]:
    return [
        Signal(
            f"{printable(dof)}_{name}", unit(name, dof).replace("^", "").replace(" ", "."), _MEANINGS[name]
        )
        for name in quantities
        for dof in dofs
    ]


def _elevation(waves: ExcitationModel | None) -> list[Signal]:
    if waves is None:
        return []
    meaning = f"At the origin, {waves.advance:g} s ahead, of waves at {np.degrees(waves.heading):.4g} degrees"
    return [Signal("elevation", "m", meaning)]


def _inner_states(model: RadiationModel, waves: ExcitationModel | None) -> list[str]:
    counts = {"radiation": model.states, "excitation": waves.states if waves else 0}
    return [f"state_{kind}_{k + 1}" for kind, count in counts.items() for k in range(count)]
