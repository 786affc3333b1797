"""Hydrodynamic coefficients in SI units and radians, exp(+iwt), matrices as [force, motion]."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from radcore.core.dry_body import DryBody
from radcore.core.errors import InputError
from radcore.core.joint import Joint
from radcore.core.lone_machines import LoneMachines

Array: TypeAlias = NDArray[Any]

RIGID_MODES = ("Surge", "Sway", "Heave", "Roll", "Pitch", "Yaw")
_MATRICES = (
    "added_mass_inf",
    "mass",
    "stiffness",
    "linear_damping",
    "external_stiffness",
    "added_weight_stiffness",
    "solver_mass",
)
# Speeds are typed to three digits or so (10.3 m/s for 20 knots), so they match within this share.
SAME_SPEED = 5e-3


def mode_of(dof: str) -> str:
    """The DOF's name without its body: ``buoy1__Heave`` gives ``Heave``."""
    return dof.rpartition("__")[2]


def is_rotation(dof: str) -> bool:
    return mode_of(dof).capitalize() in RIGID_MODES[3:]


def _frozen(values: Any, kind: type = float) -> Array:
    """A copy that cannot be changed.

    An array that is such a copy already is shared, as a farm's are large.
    """
    if (
        isinstance(values, np.ndarray)
        and values.dtype == kind
        and values.flags.owndata
        and values.flags.c_contiguous
        and not values.flags.writeable
    ):
        return values
    array: Array = np.array(values, dtype=kind, order="C")
    array.flags.writeable = False
    return array


@dataclass(frozen=True)
class Body:
    """One body, with the hydrostatic properties that its file gives. Whatever it does not give is None.

    Attributes
    ----------
    name
        The file's name for the body, or ``body1``, ``body2`` and so on.
    dofs
        Its entries in `Hydro.dofs`.
    centre_of_gravity, centre_of_buoyancy
        (x, y, z) in m, in global axes.
    volume
        The displaced volume in m^3.
    origin
        The point that rotations are about. Where it is None the file does not place the body, and the
        centres may be in the body's own axes (they are for WAMIT).
    """

    name: str
    dofs: tuple[str, ...]
    centre_of_gravity: tuple[float, ...] | None = None
    centre_of_buoyancy: tuple[float, ...] | None = None
    volume: float | None = None
    origin: tuple[float, ...] | None = None


@dataclass(frozen=True, eq=False)
class WaveResponse:
    """Forces or motions in regular waves, per metre of wave amplitude.

    Attributes
    ----------
    wave_omega
        The frequencies of the waves as seen from the shore, ascending, in rad/s.
    headings
        The directions that the waves travel toward, in radians from +x. A head sea is pi.
    values
        Complex, [wave_omega, heading, dof], in N, N m, m or rad. With w the size of the encounter
        frequency, an elevation cos(wt) at the origin gives the response Re(value exp(iwt)). This also
        holds for a ship that overtakes the waves. NaN marks a DOF that the file has no values for.
    held
        DOFs that were free in the solver's run, and that `Hydro.select` has left out since.
    """

    wave_omega: Array
    headings: Array
    values: Array
    held: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name, kind in (("wave_omega", float), ("headings", float), ("values", complex)):
            object.__setattr__(self, name, _frozen(getattr(self, name), kind))

    def _select(self, keep: list[int], held: tuple[str, ...]) -> "WaveResponse":
        return replace(self, values=self.values[..., keep], held=self.held + held)


@dataclass(frozen=True, eq=False)
class UnderWay:
    """A solver's results at one forward speed.

    Attributes
    ----------
    speed
        Along +x, in m/s.
    encounter_omega
        The frequencies at which the hull oscillates: positive and ascending, in rad/s.
    added_mass, damping
        [encounter_omega, force, motion].
    excitation, solver_rao
        The wave forces and the solver's own motions, or None. Both are listed by wave frequency.
    """

    speed: float
    encounter_omega: Array
    added_mass: Array
    damping: Array
    excitation: WaveResponse | None = None
    solver_rao: WaveResponse | None = None

    def __post_init__(self) -> None:
        for name in ("encounter_omega", "added_mass", "damping"):
            object.__setattr__(self, name, _frozen(getattr(self, name)))

    @property
    def impedance(self) -> Array:
        """B + iwA, [encounter_omega, force, motion]."""
        return self.damping + 1j * self.encounter_omega[:, None, None] * self.added_mass

    def _select(self, keep: list[int], held: tuple[str, ...]) -> "UnderWay":
        return replace(
            self,
            added_mass=self.added_mass[:, keep][..., keep],
            damping=self.damping[:, keep][..., keep],
            excitation=self.excitation and self.excitation._select(keep, held),
            solver_rao=self.solver_rao and self.solver_rao._select(keep, held),
        )


@dataclass(frozen=True, eq=False, repr=False)
class Hydro:
    """A wave-body solver's output, as `read` returns it. All but `under_way` is at zero speed.

    Attributes
    ----------
    dofs
        Names, surge to yaw and body after body: ``Heave``, or ``body__Heave`` for several bodies.
    omega
        Ascending, finite and positive, in rad/s.
    added_mass, damping
        [omega, force, motion], in SI units per metre or radian.
    added_mass_inf, mass, stiffness, linear_damping
        [force, motion], or None. `stiffness` is the whole but the joints': hydrostatic and external.
        `linear_damping` is external, such as viscous.
    headings, excitation
        Radians, and complex [omega, heading, dof] per metre of wave amplitude, or None.
    rho, g, water_depth
        In kg/m^3, m/s^2 and m, or None. Deep water is infinity.
    bodies
        What the file says of each body.
    source, format
        Where the data came from, for messages and provenance.
    notes
        What the reader assumed or dropped.
    length
        The length scale of a non-dimensional file, in m.
    nan_frequencies
        Those that the reader dropped because the solver failed there.
    external_stiffness
        The part of `stiffness` that the file or a `Vessel` lists apart as moorings or structure, or None.
    weight_in_stiffness
        True where `stiffness` is known to hold the moment of each body's weight, acting at its centre of
        gravity. None where the file does not tell, as with a WAMIT .hst alone.
    solver_rao
        The motions that the solver itself computed, or None.
    under_way
        The file's results at other speeds than zero, by ascending speed.
    files
        The name and SHA-256 of each file that was read. Names are relative to the folder of `source`.
    added_weight_stiffness
        The part of `stiffness` that a `Vessel` added for the weight, or None.
    joints
        Those of a `Vessel`. Their take-offs and static loads are in none of the matrices.
    panels
        The number of panels of the mesh, where the file gives it.
    solver_mass
        The file's own mass, where a `Vessel` has changed it; else None.
    assumed
        Those of "rho", "g" and "length" that neither the file nor the user gave.
    interpolated, solves
        Where `radcore solve` chose few frequencies: the coefficients on an even grid, which fits and scores
        use, and the number that were solved. Otherwise None.
    dry_bodies
        Those of a `Vessel` that the water does not touch. Their DOFs are not among `dofs`.
    mirror_planes
        Of "xz" and "yz", those in which the whole file showed the hull to be symmetric. None if not tested.
    drag
        The quadratic drag of a `Vessel`, as pairs of a DOF and c in the force -c |v| v.
    lone_machines
        Where `radcore solve` solved a farm: each machine's coefficients when it is alone. Otherwise None.

    Raises
    ------
    InputError
        If the shapes disagree, a value is not finite, or the frequencies do not ascend.

    Examples
    --------
    >>> import numpy as np
    >>> Hydro(["Heave"], [0.5, 1.0], np.full((2, 1, 1), 2e5), np.full((2, 1, 1), 3e4))
    Hydro(1 DOFs, 2 frequencies from 0.5 to 1 rad/s)
    """

    dofs: tuple[str, ...]
    omega: Array
    added_mass: Array
    damping: Array
    added_mass_inf: Array | None = None
    mass: Array | None = None
    stiffness: Array | None = None
    headings: Array | None = None
    excitation: Array | None = None
    linear_damping: Array | None = None
    rho: float | None = None
    g: float | None = None
    water_depth: float | None = None
    bodies: tuple[Body, ...] = ()
    source: str = ""
    format: str = ""
    notes: tuple[str, ...] = ()
    length: float | None = None
    nan_frequencies: tuple[float, ...] = ()
    external_stiffness: Array | None = None
    weight_in_stiffness: bool | None = None
    solver_rao: WaveResponse | None = None
    under_way: tuple[UnderWay, ...] = ()
    files: tuple[tuple[str, str], ...] = ()
    added_weight_stiffness: Array | None = None
    joints: tuple[Joint, ...] = ()
    panels: int | None = None
    solver_mass: Array | None = None
    assumed: tuple[str, ...] = ()
    interpolated: "Hydro | None" = None
    solves: int | None = None
    dry_bodies: tuple[DryBody, ...] = ()
    mirror_planes: tuple[str, ...] | None = None
    drag: tuple[tuple[str, float], ...] = ()
    lone_machines: LoneMachines | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "dofs", tuple(str(name) for name in self.dofs))
        n_dof, n_omega = len(self.dofs), np.size(self.omega)
        if n_dof == 0 or len(set(self.dofs)) < n_dof:
            raise InputError("DOF names are missing or repeated", "Name each DOF once.", self.source)
        if (self.headings is None) != (self.excitation is None):
            raise InputError("headings and excitation go together", "Give both or neither.", self.source)
        n_heading = 0 if self.headings is None else np.size(self.headings)
        shapes = {
            "omega": (n_omega,),
            "added_mass": (n_omega, n_dof, n_dof),
            "damping": (n_omega, n_dof, n_dof),
            "headings": (n_heading,),
            "excitation": (n_omega, n_heading, n_dof),
            **dict.fromkeys(_MATRICES, (n_dof, n_dof)),
        }
        for name, shape in shapes.items():
            if getattr(self, name) is not None:
                self._freeze(name, shape)
        if n_omega == 0 or self.omega[0] <= 0 or np.any(np.diff(self.omega) <= 0):
            cause = "frequencies are not positive and ascending"
            raise InputError(cause, "Sort them, and leave out zero and repeats.", self.source, "omega")

    def _freeze(self, name: str, shape: tuple[int, ...]) -> None:
        value = _frozen(getattr(self, name), complex if name == "excitation" else float)
        if value.shape != shape:
            cause = f"shape is {value.shape}, not {shape}"
            raise InputError(cause, "Match it to the DOFs and frequencies.", self.source, name)
        if not np.isfinite(value).all():
            raise InputError("holds NaN or infinity", "Remove or recompute those values.", self.source, name)
        object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        span = f"{self.omega.size} frequencies from {self.omega[0]:.3g} to {self.omega[-1]:.3g} rad/s"
        return f"Hydro({len(self.dofs)} DOFs, {span})"

    @property
    def impedance(self) -> Array:
        """B + iwA, [omega, force, motion]."""
        values = self.damping.astype(complex)
        np.multiply(self.omega[:, None, None], self.added_mass, out=values.imag)
        return values

    @property
    def hydrostatic_stiffness(self) -> Array | None:
        """The solver's own: `stiffness` less moorings and less the weight that a `Vessel` added."""
        parts = (self.external_stiffness, self.added_weight_stiffness)
        return None if self.stiffness is None else self.stiffness - sum(p for p in parts if p is not None)

    def indices(self, dofs: Sequence[str]) -> list[int]:
        """Find DOFs by name.

        Parameters
        ----------
        dofs
            Names, in any case. ``heave`` means every body's heave.

        Returns
        -------
        list of int
            Their positions in `dofs`, ascending.

        Raises
        ------
        InputError
            If a name matches no DOF.
        """
        found: set[int] = set()
        for wanted in (name.strip() for name in ([dofs] if isinstance(dofs, str) else dofs)):
            hits = [i for i, dof in enumerate(self.dofs) if dof == wanted] or [
                i for i, dof in enumerate(self.dofs) if wanted.lower() in (dof.lower(), mode_of(dof).lower())
            ]
            if not hits:
                known = ", ".join(self.dofs[:12]) + (", ..." if len(self.dofs) > 12 else "")
                raise InputError(f"there is no DOF {wanted!r}", f"Choose from {known}.", self.source, "dofs")
            found.update(hits)
        return sorted(found)

    def select(self, dofs: Sequence[str]) -> "Hydro":
        """Keep some DOFs, and hold the others fixed.

        Parameters
        ----------
        dofs
            Names, as for `indices`.

        Returns
        -------
        Hydro
            The same data for those DOFs, in the file's order.

        Raises
        ------
        InputError
            If a name matches no DOF.
        """
        keep = self.indices(dofs)
        names = tuple(self.dofs[i] for i in keep)
        held = tuple(dof for dof in self.dofs if dof not in names)
        square = {
            name: value[..., keep, :][..., keep] if held else value
            for name in ("added_mass", "damping", *_MATRICES)
            if (value := getattr(self, name)) is not None
        }
        bodies = (replace(body, dofs=tuple(d for d in body.dofs if d in names)) for body in self.bodies)
        return replace(
            self,
            dofs=names,
            excitation=None if self.excitation is None else self.excitation[..., keep],
            bodies=tuple(body for body in bodies if body.dofs),
            solver_rao=self.solver_rao and self.solver_rao._select(keep, held),
            under_way=tuple(run._select(keep, held) for run in self.under_way),
            interpolated=self.interpolated and self.interpolated.select(names),
            **square,
        )

    def at(self, rows: Array) -> "Hydro":
        """Keep some frequencies.

        Parameters
        ----------
        rows
            A mask over `omega`, or ascending indices into it.

        Returns
        -------
        Hydro
            The same data at those frequencies. `solver_rao` and `under_way` have their own, and stay whole.
        """
        return replace(
            self,
            omega=self.omega[rows],
            added_mass=self.added_mass[rows],
            damping=self.damping[rows],
            excitation=None if self.excitation is None else self.excitation[rows],
            interpolated=None,
        )

    def at_speed(self, speed: float) -> UnderWay | None:
        """Find the file's results at a forward speed.

        Parameters
        ----------
        speed
            In m/s. It matches a speed in the file to 0.5%.

        Returns
        -------
        UnderWay or None
            None if the file has no such speed. Zero gives this `Hydro`'s own data in that form.
        """
        if speed == 0:
            forces = None
            if self.headings is not None and self.excitation is not None:
                forces = WaveResponse(self.omega, self.headings, self.excitation)
            return UnderWay(0.0, self.omega, self.added_mass, self.damping, forces, self.solver_rao)
        near = [run for run in self.under_way if abs(run.speed - speed) <= SAME_SPEED * abs(speed)]
        return min(near, key=lambda run: abs(run.speed - speed), default=None)


def with_interpolated(hydro: Hydro) -> Hydro:
    """The data between the solves too, if they have those and have not been changed since."""
    if (dense := hydro.interpolated) is None:
        return hydro
    solved, names = (
        dense.at(np.isin(dense.omega, hydro.omega)),
        ("added_mass", "damping", "excitation", "omega"),
    )
    unchanged = all(np.array_equal(getattr(solved, name), getattr(hydro, name)) for name in names)
    return replace(hydro, interpolated=None, **{name: getattr(dense, name) for name in names if unchanged})
