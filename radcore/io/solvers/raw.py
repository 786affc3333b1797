"""What every reader takes and returns, and the naming of bodies and DOFs."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from radcore.core.errors import InputError
from radcore.core.hydro import RIGID_MODES, Array, Body, UnderWay, WaveResponse

CUSTOMARY = {"rho": 1025.0, "g": 9.80665, "length": 1.0}
# Files with a run's stem that hold none of its results: models, reports, studies, pictures and meshes.
_NOT_INPUT = (
    ".ss",
    ".ssexctn",
    ".npz",
    ".mat",
    ".h5",
    ".fmu",
    ".html",
    ".json",
    ".toml",
    ".png",
    ".md",
    ".gdf",
)
_UNITS = {"rho": "kg/m^3", "g": "m/s^2", "length": "m"}


@dataclass
class ReadOptions:
    """What the user stated, and what a reader has to tell them.

    `notes` are whole statements. `unused` names the data that a reader passed over, and `beside` the
    run's files; those that it never opens count as unused too.
    """

    rho: float | None = None
    g: float | None = None
    length: float | None = None
    frequency_column: str | None = None
    vessel_type: str | None = None
    draught: str | None = None
    notes: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    beside: list[Path] = field(default_factory=list)

    def look_beside(self, path: Path) -> None:
        """Count the files with this one's stem as the run's."""
        same_stem = (file for file in path.parent.iterdir() if file.stem.lower() == path.stem.lower())
        self.beside.extend(file for file in same_stem if file.suffix.lower() not in _NOT_INPUT)

    def scales(self, **in_file: float | None) -> list[float]:
        """For a non-dimensional file: the user's values, else the file's, else the customary ones."""
        values, assumed = [], []
        for name, stored in in_file.items():
            stated = getattr(self, name)
            if stored is not None and not 0 < stored < np.inf:
                stored = None
            if stated is None and stored is None:
                assumed.append(name)
            elif stated is not None and stored is not None and not np.isclose(stated, stored, rtol=1e-4):
                self.notes.append(f"{name} = {stated:g} is used in place of the file's {stored:g}")
            values.append(stated or stored or CUSTOMARY[name])
        if assumed:
            listed = ", ".join(f"{name} = {CUSTOMARY[name]:g} {_UNITS[name]}" for name in assumed)
            flags = ", ".join(f"--{name}" for name in assumed)
            self.notes.append(f"assumed {listed}, which the file does not give (set with {flags})")
        return values


@dataclass(frozen=True)
class SolverData:
    """Coefficients in `Hydro`'s units and axes, at frequencies as the file has them.

    `omega` may be in any order and hold repeats, 0 and infinity (the source of A_inf); rows may be NaN.
    The same goes for the frequencies of the other tables. `stiffness` is without `external_stiffness`.
    """

    dofs: Sequence[str]
    omega: Array
    added_mass: Array
    damping: Array
    added_mass_inf: Array | None = None
    mass: Array | None = None
    stiffness: Array | None = None
    linear_damping: Array | None = None
    external_stiffness: Array | None = None
    weight_in_stiffness: bool | None = None
    excitation: WaveResponse | None = None
    solver_rao: WaveResponse | None = None
    under_way: Sequence[UnderWay] = ()
    rho: float | None = None
    g: float | None = None
    length: float | None = None
    water_depth: float | None = None
    bodies: Sequence[Body] = ()
    panels: int | None = None


def body_dofs(body: str, count: int, alone: bool) -> tuple[str, ...]:
    """Surge to Yaw and then Mode7 and so on, with the body's name in front unless it is alone."""
    modes = (RIGID_MODES[k] if k < 6 else f"Mode{k + 1}" for k in range(count))
    return tuple(mode if alone else f"{body}__{mode}" for mode in modes)


def numbered_bodies(counts: Sequence[int]) -> list[Body]:
    alone = len(counts) == 1
    return [Body(f"body{k}", body_dofs(f"body{k}", n, alone)) for k, n in enumerate(counts, 1)]


def all_dofs(bodies: Sequence[Body]) -> list[str]:
    return [dof for body in bodies for dof in body.dofs]


def point(values: Sequence[float] | Array | None) -> tuple[float, ...] | None:
    if values is None or np.size(values) != 3 or not np.isfinite(values).all():
        return None
    return tuple(float(value) for value in np.ravel(values))


def block_diagonal(blocks: Sequence[Array | None]) -> Array | None:
    """The bodies' matrices as one, or None unless every body has its own."""
    known = [block for block in blocks if block is not None]
    if not known or len(known) < len(blocks):
        return None
    ends = np.cumsum([len(block) for block in known])
    whole = np.zeros((ends[-1], ends[-1]))
    for block, end in zip(known, ends, strict=True):
        whole[end - len(block) : end, end - len(block) : end] = block
    return whole


def zero_speed(speeds: Array, options: ReadOptions, source: str | Path, place: str | None = None) -> int:
    """Which of a file's speeds is zero. Models are fitted to that one."""
    if not (speeds == 0).any():
        cause = "has no zero speed, only forward speed, where the radiation force takes another form"
        raise InputError(cause, "Run it at zero speed too.", source, place)
    if speeds.size > 1:
        options.notes.append(f"took zero speed of the file's {speeds.size} speeds")
    return int((speeds == 0).argmax())


def side_by_side(parts: Sequence[SolverData], names: Sequence[str]) -> SolverData:
    """Single bodies at the same frequencies as one system, with nothing to couple them."""
    bodies = [
        replace(part.bodies[0], name=name, dofs=tuple(f"{name}__{dof}" for dof in part.dofs))
        for part, name in zip(parts, names, strict=True)
    ]

    def or_zero(matrices: list[Array | None]) -> Array | None:
        zeros = (np.zeros((len(part.dofs),) * 2) for part in parts)
        return block_diagonal([zero if m is None else m for m, zero in zip(matrices, zeros, strict=True)])

    def joined(tables: list[WaveResponse | None]) -> WaveResponse | None:
        known = [table for table in tables if table]
        if len(known) < len(tables):
            return None
        if any(not np.array_equal(table.headings, known[0].headings) for table in known):
            raise ValueError("the bodies have different headings")
        return replace(known[0], values=np.concatenate([table.values for table in known], axis=-1))

    rows = range(parts[0].omega.size)
    return replace(
        parts[0],
        dofs=all_dofs(bodies),
        added_mass=np.array([block_diagonal([part.added_mass[k] for part in parts]) for k in rows]),
        damping=np.array([block_diagonal([part.damping[k] for part in parts]) for k in rows]),
        added_mass_inf=block_diagonal([part.added_mass_inf for part in parts]),
        mass=block_diagonal([part.mass for part in parts]),
        stiffness=block_diagonal([part.stiffness for part in parts]),
        external_stiffness=or_zero([part.external_stiffness for part in parts]),
        linear_damping=or_zero([part.linear_damping for part in parts]),
        excitation=joined([part.excitation for part in parts]),
        solver_rao=joined([part.solver_rao for part in parts]),
        bodies=bodies,
    )
