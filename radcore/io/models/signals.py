"""The system inside an FMU, with a name and a unit for each signal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from radcore.core.excitation_model import ExcitationModel
from radcore.core.hydro import Array
from radcore.core.model import RadiationModel
from radcore.core.whole_vessel import WholeVessel, inner_states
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
_PORT = {
    "force": "Along the take-off's stroke, beside its own damper and spring",
    "velocity": "Of the take-off's stroke",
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


def whole_vessel(vessel: WholeVessel, model: RadiationModel, waves: ExcitationModel | None) -> NamedSystem:
    """Elevation and applied force in, position and velocity out; and last, a port for each take-off."""
    machine = vessel.machine
    kinds = ["Roll" if joint.turns else "Surge" for joint in machine.take_offs for _ in joint.free]
    forces, velocities = (
        [
            Signal(f"{printable(stroke)}_{name}", _unit(name, kind), meaning)
            for stroke, kind in zip(machine.stroke_names, kinds, strict=True)
        ]
        for name, meaning in _PORT.items()
    )
    subject = "The motion of a machine with joints" if machine.is_constrained else "A floating body's motion"
    return NamedSystem(
        title=subject + _under_way(model),
        matrices=vessel.matrices(velocities=True, ports=True),
        states=[f"state_{printable(name)}" for name in vessel.states],
        inputs=_elevation(waves) + _signals(model.dofs, "force") + forces,
        outputs=_signals(model.dofs, "position", "velocity") + velocities,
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
        states=[f"state_{name}" for name in inner_states(model, waves)],
        inputs=_elevation(waves) + _signals(model.dofs, *motions),
        outputs=outputs,
        advance=waves.advance if waves else 0.0,
    )


def _under_way(model: RadiationModel) -> str:
    return f" at {model.speed:g} m/s" if model.speed else ""


def _signals(dofs: Sequence[str], *quantities: str) -> list[Signal]:
    return [
        Signal(f"{printable(dof)}_{name}", _unit(name, dof), _MEANINGS[name])
        for name in quantities
        for dof in dofs
    ]


def _unit(quantity: str, dof: str) -> str:
    return unit(quantity, dof).replace("^", "").replace(" ", ".")


def _elevation(waves: ExcitationModel | None) -> list[Signal]:
    if waves is None:
        return []
    meaning = f"At the origin, {waves.advance:g} s ahead, of waves at {np.degrees(waves.heading):.4g} degrees"
    return [Signal("elevation", "m", meaning)]
