"""The one model type that every method produces."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from radcore.core.errors import InputError
from radcore.core.excitation_model import ExcitationModel
from radcore.core.hydro import Array, Hydro
from radcore.core.joint import Joint
from radcore.core.modal import Modes, diagonalise
from radcore.core.strip_theory import change_of_speed, check_under_way

if TYPE_CHECKING:
    from scipy.signal import StateSpace

# A dense A of this order takes 1.8 GB.
MAX_DENSE_STATES = 15_000
# Radius of the largest left half-disc inside the stability region of classical RK4.
RK4_RADIUS = 2.6


@dataclass(frozen=True, eq=False)
class Certificate:
    """Proof of passivity: A'P + PA = -L'L and PB = C', with P positive definite and D + D' >= 0.

    The stored energy x'Px / 2 then never grows faster than the power put in.

    Attributes
    ----------
    P
        The energy's matrix, [state, state].
    L
        The factor of the dissipation, with one column for each state.
    """

    P: Array
    L: Array


@dataclass(frozen=True)
class FitSettings:
    """The arguments of `fit` that say which data a model stands for. Exports and figures use the same.

    `joints` are those that constrain the machine. The model is valid only for the motions that they allow.
    """

    band: tuple[float, float] | None = None
    heading: float | None = None
    repair: bool | tuple[str, ...] = True
    protect: tuple[tuple[float, float], ...] = ()
    seas: tuple[float, float] | None = None
    joints: tuple[Joint, ...] = ()


@dataclass(frozen=True, eq=False, repr=False, init=False)
class RadiationModel:
    """x' = A x + B v, with the radiation force -(added_mass_inf v' + C x + D v + stiffness q).

    Here q is the position and v the velocity, in SI units and radians. A model cannot be changed.

    Parameters
    ----------
    A, B, C
        [state, state], [state, dof] and [dof, state], dense or sparse. They are held sparse, as
        `sparse_abc`. The attributes of these names are dense copies, made on first use.
    D, added_mass_inf
        The constant damping and the added mass at infinite frequency, [force, motion].
    dofs
        Names, as in `Hydro.dofs`.
    certificate
        The proof of passivity, if there is one.
    speed, stiffness
        The forward speed in m/s and the stiffness [force, motion] that it adds, as `at_speed` sets them.
    fitted_with
        The band, heading and repairs of the fit, as `fit` records them.

    Raises
    ------
    InputError
        If the shapes disagree or a value is not finite.

    Examples
    --------
    >>> model = radcore.RadiationModel([[-1, -1], [1, 0]], [[1], [0]], [[3e4, 0]], [[0]], [[2e5]], ["Heave"])
    >>> model.impedance(1.0).round()  # B + iwA at 1 rad/s
    array([[[30000.+200000.j]]])
    """

    sparse_abc: tuple[sparse.csr_array, sparse.csr_array, sparse.csr_array]
    D: Array
    added_mass_inf: Array
    dofs: tuple[str, ...]
    certificate: Certificate | None
    speed: float
    stiffness: Array
    fitted_with: FitSettings | None

    def __init__(
        self,
        A: Any,
        B: Any,
        C: Any,
        D: Any,
        added_mass_inf: Any,
        dofs: Sequence[str],
        certificate: Certificate | None = None,
        *,
        speed: float = 0.0,
        stiffness: Any = None,
        fitted_with: FitSettings | None = None,
    ) -> None:
        n, d = np.shape(A)[0] if np.ndim(A) else 0, len(dofs)
        stiffness = np.zeros((d, d)) if stiffness is None else stiffness
        given: tuple[tuple[str, Any, tuple[int, ...]], ...] = (
            ("A", A, (n, n)),
            ("B", B, (n, d)),
            ("C", C, (d, n)),
            ("D", D, (d, d)),
            ("added_mass_inf", added_mass_inf, (d, d)),
            ("stiffness", stiffness, (d, d)),
            ("speed", speed, ()),
        )
        for name, value, shape in given:
            if np.shape(value) != shape:
                cause = f"shape is {np.shape(value)}, not {shape}"
                raise InputError(cause, f"Match it to {n} states and {d} DOFs.", place=name)
            if not np.isfinite(value.data if sparse.issparse(value) else value).all():
                raise InputError("holds NaN or infinity", "Fit the model again.", place=name)
        if speed == 0 and np.any(stiffness):
            raise InputError("belongs to a model under way", "Give the speed too.", place="stiffness")
        abc = tuple(sparse.csr_array(value, dtype=float, copy=True) for value in (A, B, C))
        for matrix in abc:
            matrix.eliminate_zeros()
        object.__setattr__(self, "sparse_abc", abc)
        object.__setattr__(self, "D", _frozen(np.array(D, dtype=float)))
        object.__setattr__(self, "added_mass_inf", _frozen(np.array(added_mass_inf, dtype=float)))
        object.__setattr__(self, "dofs", tuple(str(name) for name in dofs))
        object.__setattr__(self, "certificate", certificate)
        object.__setattr__(self, "speed", float(speed))
        object.__setattr__(self, "stiffness", _frozen(np.array(stiffness, dtype=float)))
        object.__setattr__(self, "fitted_with", fitted_with)

    def __repr__(self) -> str:
        under_way = f", at {self.speed:g} m/s" if self.speed else ""
        return f"RadiationModel({self.states} states, {len(self.dofs)} DOFs{under_way})"

    @property
    def states(self) -> int:
        """The number of states."""
        return int(self.sparse_abc[0].shape[0])

    @cached_property
    def A(self) -> Array:
        """Dense [state, state], for up to 15,000 states."""
        if self.states > MAX_DENSE_STATES:
            cause = f"a model of {self.states} states is too large for a dense A (limit {MAX_DENSE_STATES})"
            raise InputError(cause, "Choose a reduced or passive model, or use `sparse_abc`.")
        return _frozen(self.sparse_abc[0].toarray())

    @cached_property
    def B(self) -> Array:
        """Dense [state, dof]."""
        return _frozen(self.sparse_abc[1].toarray())

    @cached_property
    def C(self) -> Array:
        """Dense [dof, state]."""
        return _frozen(self.sparse_abc[2].toarray())

    @cached_property
    def _modes(self) -> Modes:
        return diagonalise(*self.sparse_abc)

    @property
    def poles(self) -> Array:
        """The eigenvalues of A, in rad/s."""
        return self._modes.poles

    @property
    def safe_step(self) -> float:
        """The largest time step, in s, at which RK4 is sure to be stable on the model's own poles."""
        fastest = np.abs(self.poles).max(initial=0.0)
        return float(RK4_RADIUS / fastest) if fastest else float("inf")

    def transfer(self, s: Any) -> Array:
        """The fluid memory's transfer function, K(s) = C (sI - A)^-1 B + D.

        Parameters
        ----------
        s
            Complex frequencies, in rad/s.

        Returns
        -------
        numpy.ndarray
            Complex [s, force, motion].
        """
        return self._modes.response(np.atleast_1d(np.asarray(s, dtype=complex))) + self.D

    def impedance(self, omega: Any) -> Array:
        """B(w) + iw A(w) as the model has it: K(iw) + iw added_mass_inf + stiffness / iw.

        Parameters
        ----------
        omega
            Frequencies in rad/s. Under way they are encounter frequencies, and not zero.

        Returns
        -------
        numpy.ndarray
            Complex [omega, force, motion], to compare with `Hydro.impedance`.
        """
        s = 1j * np.atleast_1d(omega)
        result = self.transfer(s) + s[:, None, None] * self.added_mass_inf
        return result + self.stiffness / s[:, None, None] if self.speed else result

    def at_speed(self, speed: float) -> "RadiationModel":
        """The same hull at a forward speed, by strip theory without transom terms.

        The states and the certificate stay. B and C change, D gains a skew part, and `stiffness` holds the
        Munk moment, which can make the vessel unstable although the fluid memory is passive.

        Parameters
        ----------
        speed
            Along +x, in m/s. Zero gives back the model at rest.

        Returns
        -------
        RadiationModel
            Its frequencies are encounter frequencies.

        Raises
        ------
        InputError
            Unless the model is of one rigid body, has heave with pitch and sway with yaw, and has K(0) = 0.

        Examples
        --------
        >>> model = radcore.fit(hydro.select(["heave", "pitch"]), max_states=4)
        >>> model.at_speed(2.0)
        RadiationModel(4 states, 2 DOFs, at 2 m/s)
        """
        if np.ndim(speed) == 0 and speed == self.speed:
            return self
        check_under_way(self.dofs, speed)
        b, c, damping, stiffness = change_of_speed(self, float(speed))
        return self._with(B=b, C=c, D=damping, stiffness=stiffness, speed=speed)

    def to_scipy(
        self,
        vessel: Hydro | None = None,
        excitation: ExcitationModel | None = None,
        *,
        velocities: bool = False,
        ports: bool = False,
    ) -> "StateSpace":
        """The fluid memory, or the whole vessel, as a SciPy system.

        Parameters
        ----------
        vessel
            Data with a mass and a stiffness. Without them the system takes velocity and gives C x + D v.
            With them it takes the applied force and gives position, with the states (q, q', x). With
            joints, as `Vessel.apply` adds them, q holds only the DOFs that stay independent.
        excitation
            Adds the wave elevation as the whole vessel's first input, and its own states at the end. That
            input is the elevation `excitation.advance` seconds ahead.
        velocities
            Adds the velocities to the whole vessel's outputs, after the positions.
        ports
            Adds each take-off's force as a last input, and its velocity as a last output.

        Returns
        -------
        scipy.signal.StateSpace
            In continuous time, SI units and radians.

        Raises
        ------
        InputError
            If the data lack a mass or a stiffness, or the excitation is for other DOFs or another speed.

        Examples
        --------
        >>> heave = hydro.select(["heave"])
        >>> system = radcore.fit(heave, 3).to_scipy(heave, radcore.fit_excitation(heave, 10, advance=6))
        >>> system.inputs, system.outputs
        (2, 1)
        """
        from scipy.signal import StateSpace

        return StateSpace(*self._system(vessel, excitation, velocities, ports)[0])

    def to_control(
        self,
        vessel: Hydro | None = None,
        excitation: ExcitationModel | None = None,
        *,
        velocities: bool = False,
        ports: bool = False,
    ) -> Any:
        """As `to_scipy`, with named signals. It needs the `control` extra.

        Parameters
        ----------
        vessel, excitation, velocities, ports
            As for `to_scipy`.

        Returns
        -------
        control.StateSpace
            Signals and states are named like ``Heave_force``, ``elevation`` and ``radiation_1``.
        """
        import control

        matrices, names = self._system(vessel, excitation, velocities, ports)
        # python-control reserves the dot for subsystems.
        inputs, outputs, states = ([name.replace(".", "_") for name in own] for own in names)
        return control.ss(*matrices, inputs=inputs, outputs=outputs, states=states)

    def _system(
        self, vessel: Hydro | None, excitation: ExcitationModel | None, velocities: bool, ports: bool
    ) -> tuple[tuple[Array, ...], list[Sequence[str]]]:
        """(A, B, C, D), and the names of the inputs, the outputs and the states."""
        from radcore.core.whole_vessel import WholeVessel, inner_states

        if vessel is None:
            if excitation is not None:
                raise InputError("waves need a vessel to act on", "Pass its Hydro too.", place="excitation")
            if velocities or ports:
                raise InputError("velocities and ports are a whole vessel's", "Pass its Hydro too.")
            signals = ([f"{dof}_{name}" for dof in self.dofs] for name in ("velocity", "memory_force"))
            return (self.A, self.B, self.C, self.D), [*signals, inner_states(self, None)]
        if not isinstance(vessel, Hydro):
            remedy = "Pass the data, or vessel.apply(hydro) for a radcore.Vessel."
            raise InputError(f"a {type(vessel).__name__} is no Hydro", remedy, place="vessel")
        whole = WholeVessel.of(vessel, self, excitation)
        if ports and not whole.machine.take_offs:
            raise InputError(
                "the vessel has no take-off", "Give a joint a damping, even of 0.", place="ports"
            )
        names = whole.inputs(ports)[1], whole.outputs(velocities, ports)[1], whole.states
        return whole.matrices(velocities, ports), [*names]

    def _with(self, **changes: Any) -> "RadiationModel":
        """A copy with some of the constructor's arguments changed."""
        arguments: dict[str, Any] = dict(zip("ABC", self.sparse_abc, strict=True))
        for name in ("D", "added_mass_inf", "dofs", "certificate", "speed", "stiffness", "fitted_with"):
            arguments[name] = getattr(self, name)
        return RadiationModel(**arguments | changes)


def with_settings(model: RadiationModel, settings: FitSettings) -> RadiationModel:
    """The same model, remembering what it was fitted with. It keeps the seas and joints that it knows."""
    known = model.fitted_with or settings
    return model._with(fitted_with=replace(settings, seas=known.seas, joints=known.joints))


def part_of(model: RadiationModel, keep: Sequence[int], names: Sequence[str]) -> RadiationModel:
    """The model for the DOFs at these positions, under these names. The others are held fixed."""
    (_, b, c), square, rows = model.sparse_abc, np.ix_(keep, keep), list(keep)
    return model._with(
        B=b[:, rows],
        C=c[rows],
        D=model.D[square],
        added_mass_inf=model.added_mass_inf[square],
        stiffness=model.stiffness[square],
        dofs=names,
    )


def _frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array
