"""Bodies with joints, in the coordinates that the joints leave free.

Joints are constraints G q = 0 on the bodies' DOFs. With q = J u, where J spans the null space of G, the
machine has the matrices J'MJ, J'ZJ and J'SJ and the force J'X. A model K of it is written for the bodies as
P'KP with P J = I, which is passive if K is, and exact for every motion that the joints allow.

Dry bodies add DOFs to q that have no hydrodynamic force. A model is always written for the wet DOFs alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy import linalg, sparse

from radcore.core.errors import InputError, warn
from radcore.core.excitation_model import ExcitationModel, for_dofs
from radcore.core.hydro import RIGID_MODES, Array, Body, Hydro, is_rotation
from radcore.core.joint import Joint, linked_groups
from radcore.core.radiation_system import FitSettings, RadiationSystem

Model = TypeVar("Model", bound=RadiationSystem)

# A constraint that is broken by less than this, in m per m or per radian of a 1 m arm, comes from the
# rounding of a typed point or axis. Held exactly, it would lock a hinge.
_SLACK = 1e-3
_ROUND_OFF = 1e-12
# Translations are eliminated before rotations, so that a flap's coordinate is its angle.
_TRANSLATIONS_FIRST = 4.0
# The DOFs of dry bodies are eliminated before any others, so that the coordinates are wet where they can be.
_DRY_FIRST = 10.0


@dataclass(frozen=True, eq=False)
class Machine:
    """The motions that a vessel's joints allow, and its take-offs. With no joints, every motion is allowed.

    Attributes
    ----------
    bodies
        The data in the bodies' own DOFs, with the joints. The DOFs of dry bodies come last.
    coordinates
        Those of the bodies' DOFs that fix all the others.
    basis
        J, [dof, coordinate].
    """

    bodies: Hydro
    coordinates: tuple[str, ...]
    basis: Array

    @classmethod
    def of(cls, hydro: Hydro) -> "Machine":
        hydro = with_dry_dofs(hydro)
        free, basis = _null_space(hydro.joints, hydro.dofs, 6 * len(hydro.dry_bodies))
        if not free:
            remedy = "Loosen a joint, check its point and axis, or choose more DOFs."
            cause = f"the joints leave no motion in {', '.join(hydro.dofs[:6])}"
            raise InputError(cause, remedy, place="vessel.joints")
        return cls(hydro, tuple(hydro.dofs[k] for k in free), basis)

    @property
    def is_constrained(self) -> bool:
        """Whether the coordinates are anything but the solver's own DOFs."""
        return len(self.coordinates) < len(self.bodies.dofs) or bool(self.bodies.dry_bodies)

    @property
    def wet_dofs(self) -> tuple[str, ...]:
        """The DOFs of the solver's data, for which models are written."""
        return self.bodies.dofs[: len(self.bodies.dofs) - 6 * len(self.bodies.dry_bodies)]

    @property
    def wet_basis(self) -> Array:
        """The rows of J for the `wet_dofs`."""
        return self.basis[: len(self.wet_dofs)]

    @cached_property
    def take_offs(self) -> tuple[Joint, ...]:
        return tuple(joint for joint in self.bodies.joints if joint.is_take_off)

    @cached_property
    def body_strokes(self) -> Array:
        """[stroke, dof]: the take-offs' own motions. A ball has three, and any other joint one."""
        dofs = self.bodies.dofs
        return np.vstack([np.zeros((0, len(dofs))), *(j.free @ j.twist(dofs) for j in self.take_offs)])

    @cached_property
    def strokes(self) -> Array:
        """[stroke, coordinate]."""
        return self.body_strokes @ self.basis

    @cached_property
    def owners(self) -> Array:
        """[take-off, stroke]: 1 where the stroke is that take-off's."""
        return np.repeat(np.eye(len(self.take_offs)), [len(j.free) for j in self.take_offs], axis=1)

    @property
    def stroke_names(self) -> tuple[str, ...]:
        return tuple(
            joint.name if len(joint.free) == 1 else f"{joint.name}_{number + 1}"
            for joint in self.take_offs
            for number in range(len(joint.free))
        )

    @property
    def dampers(self) -> Array:
        """Of each take-off."""
        return np.array([joint.damping or 0.0 for joint in self.take_offs])

    @property
    def springs(self) -> Array:
        """Of each take-off."""
        return np.array([joint.stiffness or 0.0 for joint in self.take_offs])

    def delivered(self, absorbed: Array) -> Array:
        """The mean power [..., take-off] that reaches the grid, from that absorbed in one sea."""
        efficiency = np.array([joint.efficiency or 1.0 for joint in self.take_offs])
        return np.minimum(efficiency * absorbed, [joint.rated_power or np.inf for joint in self.take_offs])

    def on_strokes(self, values: Array) -> Array:
        """[force, motion] in the coordinates, of a damper or a spring of these values on each take-off."""
        return self.strokes.T @ ((values @ self.owners)[:, None] * self.strokes)

    def take_offs_by_group(self) -> dict[str, list[str]]:
        """The take-offs' names, for each set of bodies that joints link."""
        groups = linked_groups(self.bodies.joints)
        found: dict[str, list[str]] = {}
        for joint in self.take_offs:
            found.setdefault("+".join(groups[joint.ends[0].body]), []).append(joint.name)
        return found

    def check_take_offs(self) -> None:
        for joint, moves in zip(self.take_offs, self.owners @ np.abs(self.strokes).sum(axis=1), strict=True):
            if moves < _SLACK:
                cause = f"the take-off {joint.name!r} cannot move in {', '.join(self.coordinates[:6])}"
                raise InputError(cause, "Check its axis, or choose more DOFs.", place="vessel.joints")

    @cached_property
    def hydro(self) -> Hydro:
        """The data in the machine's coordinates, with the take-offs and static loads in their matrices."""
        bodies, basis = self.bodies, self.basis
        if not bodies.joints:
            return bodies
        names = ("added_mass", "damping", "added_mass_inf", "mass", "stiffness", "linear_damping")
        own = {
            # With nothing held the basis is the identity, and a farm's coefficients are too large to copy.
            name: basis.T @ value @ basis if self.is_constrained else value
            for name in names
            if (value := getattr(bodies, name)) is not None
        }
        if self.dampers.any():
            own["linear_damping"] = own.get("linear_damping", 0.0) + self.on_strokes(self.dampers)
        if "stiffness" in own:
            loads = sum(joint.load_stiffness(bodies.dofs) for joint in bodies.joints if any(joint.load))
            geometric = basis.T @ (loads + np.zeros((len(basis),) * 2)) @ basis
            own["stiffness"] = own["stiffness"] + (geometric + self.on_strokes(self.springs))
        if bodies.excitation is not None:
            own["excitation"] = bodies.excitation @ basis
        # The solver's own motions are those of free bodies, and strip theory is for one rigid body.
        return replace(
            bodies.select(self.coordinates),
            **own,
            joints=(),
            dry_bodies=(),
            solver_rao=None,
            external_stiffness=None,
            added_weight_stiffness=None,
            under_way=() if self.is_constrained else bodies.under_way,
        )

    @cached_property
    def projection(self) -> Array:
        """P, [coordinate, dof]: the nearest allowed motion in kinetic energy, whatever the units."""
        mass = self.bodies.mass
        if mass is None or np.diag(mass).min() <= 0:
            return np.array([[float(dof == name) for dof in self.bodies.dofs] for name in self.coordinates])
        weighted = self.basis.T @ (mass + mass.T)
        return _without_round_off(np.linalg.solve(weighted @ self.basis, weighted))

    @cached_property
    def wet_projection(self) -> Array:
        """As `projection`, from the `wet_dofs` alone. It is zero for a coordinate that moves no wet body."""
        if not self.bodies.dry_bodies:
            return self.projection
        wet, size = self.wet_basis, len(self.wet_dofs)
        mass = np.eye(size) if self.bodies.mass is None else self.bodies.mass[:size, :size]
        root = np.sqrt(np.maximum(np.diag(mass), _ROUND_OFF * np.abs(mass).max()))
        scale = np.maximum(np.linalg.norm(root[:, None] * wet, axis=0), 1e-150)
        inverse = np.linalg.pinv(root[:, None] * wet / scale, 1e-8)
        inverse[~wet.any(axis=0)] = 0.0
        return _without_round_off(inverse * root / scale[:, None])

    def restricted(self, model: Model) -> Model:
        """A model of the bodies in the machine's coordinates. One that is there already is returned."""
        if model.dofs != self.wet_dofs or not self.is_constrained:
            return model
        self.check_at_rest(model.speed)
        return _transformed(model, self.wet_basis, self.coordinates)

    def for_bodies(self, model: Model) -> Model:
        """A model of the machine in the bodies' DOFs, which remembers the joints that it is valid for."""
        if model.dofs != self.coordinates or not self.is_constrained:
            return model
        lifted = _transformed(model, self.wet_projection, self.wet_dofs)
        limit = lifted.added_mass_inf
        if (own := self.bodies.added_mass_inf) is not None:
            # The motions that the joints forbid keep the solver's A_inf, on which simulators' solvers lean.
            allowed = self.wet_basis @ self.wet_projection
            own = own[: len(allowed), : len(allowed)]
            limit = limit + own - allowed.T @ own @ allowed
        joints = tuple(joint for joint in self.bodies.joints if joint.constrains)
        settings = replace(model.fitted_with or FitSettings(), joints=joints)
        return lifted._with(added_mass_inf=limit, fitted_with=settings)

    def restricted_waves(self, model: ExcitationModel) -> ExcitationModel:
        """As `restricted`, for a model of the wave force. It may have more DOFs than the machine."""
        if model.dofs != self.coordinates or model.dofs == self.wet_dofs:
            model = for_dofs(model, self.wet_dofs)
        if model.dofs != self.wet_dofs or not self.is_constrained:
            return model
        return replace(model, C=self.wet_basis.T @ model.C, dofs=self.coordinates)

    def waves_for_bodies(self, model: ExcitationModel) -> ExcitationModel:
        """As `for_bodies`, for a model of the wave force."""
        if model.dofs != self.coordinates or not self.is_constrained:
            return model
        return replace(model, C=self.wet_projection.T @ model.C, dofs=self.wet_dofs)

    def check_at_rest(self, speed: float) -> None:
        if speed and self.is_constrained:
            cause = "strip theory is for one free body, and this one has joints"
            raise InputError(cause, "Leave out the speed or the joints.", place="speed")

    def caution_for(self, model: RadiationSystem) -> str | None:
        """What to say if this machine can move in a way that the joints of the model's fit forbade."""
        joints = model.fitted_with.joints if model.fitted_with else ()
        broken = [
            joint.name
            for joint in joints
            if np.abs(_constraints([joint], self.bodies.dofs)[0] @ self._scaled_basis([joint])).max()
            > 10 * _SLACK
        ]
        if not broken:
            return None
        names = ", ".join(map(repr, broken[:4])) + (" and others" if len(broken) > 4 else "")
        return (
            f"the model was fitted for a machine with the joint{'s' * (len(broken) > 1)} {names}, and is "
            "wrong for motions which that forbids; give the same vessel, or fit the free bodies"
        )

    def _scaled_basis(self, joints: Sequence[Joint]) -> Array:
        scaled = self.basis / _constraints(joints, self.bodies.dofs)[1][:, None]
        return scaled / np.abs(scaled).max(axis=0)

    def warn_if_unsuited(self, model: RadiationSystem) -> None:
        if caution := self.caution_for(model):
            warn(caution)


def nonlinear_parts(hydro: Hydro) -> list[str]:
    """What the vessel has of force limits, friction, end stops and drag, by those names."""
    keys = {"force limits": "force_limit", "friction": "friction", "end stops": "stroke_limit"}
    parts = [name for name, key in keys.items() if any(getattr(joint, key) for joint in hydro.joints)]
    return parts + ["drag"] * any(value and dof in hydro.dofs for dof, value in hydro.drag)


def linear_part_notes(hydro: Hydro) -> list[str]:
    """One sentence if the vessel has forces that a linear result leaves out, and else none."""
    if not (parts := nonlinear_parts(hydro)):
        return []
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
    return [f"this is for the vessel's linear part, without its {listed}, which only a simulation has"]


def with_dry_dofs(hydro: Hydro) -> Hydro:
    """The data with six more DOFs for each dry body, which have a mass and nothing else."""
    names = {body.name: tuple(f"{body.name}__{mode}" for mode in RIGID_MODES) for body in hydro.dry_bodies}
    added = tuple(dof for dofs in names.values() for dof in dofs)
    if not added or added[0] in hydro.dofs:
        return hydro
    if not hydro.joints:
        # The joints were taken away to leave the free wet bodies.
        return replace(hydro, dry_bodies=())

    def padded(values: Array, axes: int) -> Array:
        return np.pad(values, [(0, 0)] * (values.ndim - axes) + [(0, len(added))] * axes)

    square: tuple[str, ...] = (
        "added_mass",
        "damping",
        "added_mass_inf",
        "mass",
        "stiffness",
        "linear_damping",
    )
    square += ("external_stiffness", "added_weight_stiffness", "solver_mass")
    arrays: dict[str, Any] = {
        name: padded(value, 2) for name in square if (value := getattr(hydro, name)) is not None
    }
    if hydro.mass is not None:
        own = [body.mass * np.r_[1, 1, 1, np.square(body.radii_of_gyration)] for body in hydro.dry_bodies]
        arrays["mass"][-len(added) :, -len(added) :] = np.diag(np.concatenate(own))
    if hydro.excitation is not None:
        arrays["excitation"] = padded(hydro.excitation, 1)
    bodies = tuple(
        Body(body.name, names[body.name], body.centre_of_gravity, volume=0.0, origin=body.centre_of_gravity)
        for body in hydro.dry_bodies
    )
    dofs, bodies = hydro.dofs + added, hydro.bodies + bodies
    return replace(
        hydro, dofs=dofs, bodies=bodies, solver_rao=None, under_way=(), interpolated=None, **arrays
    )


def _constraints(joints: Sequence[Joint], dofs: Sequence[str]) -> tuple[Array, Array]:
    """G without units, and the unit of each DOF there: lengths are measured in the longest arm."""
    length = max([1.0, *(joint.reach for joint in joints)])
    units = np.array([1.0 if is_rotation(dof) else length for dof in dofs])
    rows = [joint.held @ (joint.twist(dofs) / np.repeat([length, 1.0], 3)[:, None]) for joint in joints]
    return np.vstack([np.zeros((0, len(dofs))), *rows]) * units, units


def _null_space(joints: Sequence[Joint], dofs: Sequence[str], dry: int) -> tuple[list[int], Array]:
    """The positions of the DOFs that stay independent, and J, which is the identity on those.

    The last `dry` of the DOFs are those of dry bodies.
    """
    constraints, units = _constraints(joints, dofs)
    if not constraints.any():
        return list(range(len(dofs))), np.eye(len(dofs))
    # Pivoting eliminates the largest columns first. Of equal ones, the later body's is made the larger.
    preference = np.array([1.0 if is_rotation(dof) else _TRANSLATIONS_FIRST for dof in dofs])
    preference *= np.linspace(1, 1.1, len(dofs))
    preference[len(dofs) - dry :] *= _DRY_FIRST
    triangle, order = linalg.qr(constraints * preference, mode="r", pivoting=True)
    pivots = np.abs(np.diag(triangle))
    pivots /= np.where(order[: len(pivots)] >= len(dofs) - dry, _DRY_FIRST, 1.0)
    rank = int(np.argmin(np.r_[pivots > _SLACK, False]))
    basis = np.zeros((len(dofs), len(dofs) - rank))
    basis[order[rank:]] = np.eye(len(dofs) - rank)
    basis[order[:rank]] = -linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank, rank:])
    scale = units * preference
    basis = _without_round_off(basis) * scale[:, None] / scale[order[rank:]]
    return sorted(order[rank:].tolist()), basis[:, np.argsort(order[rank:])]


def _without_round_off(matrix: Array) -> Array:
    """Exact zeros keep a farm's model sparse."""
    return np.where(np.abs(matrix) > _ROUND_OFF * np.abs(matrix).max(initial=0.0), matrix, 0.0)


def _transformed(model: Model, motion: Array, dofs: Sequence[str]) -> Model:
    """T'KT, for new DOFs whose motion is T times theirs in the model's. The certificate still holds."""
    (_, b, c), t = model.sparse_abc, sparse.csr_array(motion)
    square = {name: motion.T @ getattr(model, name) @ motion for name in ("D", "added_mass_inf", "stiffness")}
    return model._with(B=b @ t, C=t.T @ c, dofs=dofs, **square)
