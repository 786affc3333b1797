"""Bodies in the water, and Capytaine's solve of them at one frequency."""

import getpass
import hashlib
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from radcore.core.errors import FitError
from radcore.core.hydro import Array
from radcore.physics.dispersion import omega_of, wavenumber_of
from radcore.solve.meshes import Panels, capytaine, quiet

# Capytaine's own rule: no panel's radius above this share of a wavelength.
_PANEL_SHARE = 1 / 8
# Two complex influence matrices and the factors of one, in bytes for each pair of panels; and the rest.
_PAIR_BYTES, _BASE_BYTES = 48, 400e6
# What remains of those matrices with one plane of symmetry, and with two.
_SYMMETRIC_SHARE = (1, 2 / 3, 5 / 12)


@dataclass(frozen=True, eq=False)
class PlacedHull:
    """One rigid body, in the global axes. It rotates about its centre of gravity."""

    name: str
    hull: Panels
    lid: Panels | None
    centre_of_gravity: tuple[float, ...]
    modes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Layout:
    """All that decides a solve but its frequency. `headings` are in radians."""

    bodies: tuple[PlacedHull, ...]
    headings: tuple[float, ...]
    water_depth: float
    rho: float
    g: float
    method: str

    @property
    def dofs(self) -> list[str]:
        prefix = "{}__" if len(self.bodies) > 1 else ""
        return [prefix.format(body.name) + mode for body in self.bodies for mode in body.modes]

    @property
    def panels(self) -> int:
        """Of the hulls, without their lids."""
        return sum(len(body.hull) for body in self.bodies)

    @property
    def ram(self) -> int:
        """An estimate of the bytes that one solve needs."""
        unknowns = self.panels + sum(len(body.lid) for body in self.bodies if body.lid)
        first = self.bodies[0]
        planes = min(len(first.hull.planes), len((first.lid or first.hull).planes), 2)
        return int(_BASE_BYTES + _PAIR_BYTES * _SYMMETRIC_SHARE[planes] * unknowns**2)

    @property
    def highest_frequency(self) -> float:
        """Up to which the panels are small enough, in rad/s."""
        radius = max(body.hull.largest_radius for body in self.bodies)
        return float(omega_of(np.array(2 * np.pi * _PANEL_SHARE / radius), self.g, self.water_depth))

    @cached_property
    def digest(self) -> str:
        """Of the geometry to a micrometre and the settings, so that neither a name nor round-off counts."""
        found = hashlib.sha256(
            repr((self.headings, self.water_depth, self.rho, self.g, self.method)).encode()
        )
        for body in self.bodies:
            found.update(repr((body.modes, body.hull.planes)).encode())
            for points in (body.hull.corners, body.lid.corners if body.lid else (), body.centre_of_gravity):
                found.update((np.round(points, 6) + 0.0).tobytes())
        return found.hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Layout) and (self.digest, self.names) == (other.digest, other.names)

    def __hash__(self) -> int:
        return hash(self.digest)

    @property
    def names(self) -> list[str]:
        return [body.name for body in self.bodies]

    @lru_cache(maxsize=8)  # noqa: B019
    def floating_body(self) -> Any:
        """As Capytaine's own object. That takes longer to build than to solve, so each process keeps some."""
        cpt = capytaine()
        bodies = [
            cpt.FloatingBody(
                mesh=body.hull.mesh(),
                lid_mesh=body.lid and body.lid.mesh(),
                dofs=cpt.rigid_body_dofs(only=body.modes, rotation_center=body.centre_of_gravity),
                center_of_mass=body.centre_of_gravity,
                name=body.name,
            )
            for body in self.bodies
        ]
        return bodies[0] if len(bodies) == 1 else cpt.Multibody(bodies)


@cache
def _green_function() -> Any:
    # The first use on a machine writes a table to Capytaine's cache, which two workers must not do at once.
    with FileLock(Path(tempfile.gettempdir(), f"radcore-green-{getpass.getuser()}.lock")):
        return capytaine().Delhommeau()


def solve_at(layout: Layout, omega: float) -> dict[str, Array]:
    """Capytaine's variables at one frequency, in its own conventions. Infinity has only an added mass.

    Raises `FitError` if it cannot be solved.
    """
    cpt, dofs = capytaine(), layout.dofs
    with quiet():
        body, solver = (
            layout.floating_body(),
            cpt.BEMSolver(green_function=_green_function(), method=layout.method),
        )
        sea = {
            "body": body,
            "omega": omega,
            "water_depth": layout.water_depth,
            "rho": layout.rho,
            "g": layout.g,
        }
        try:
            radiated = [
                solver.solve(cpt.RadiationProblem(radiating_dof=dof, **sea), keep_details=False)
                for dof in dofs
            ]
            waves = [
                cpt.DiffractionProblem(wave_direction=h, **sea) for h in layout.headings if omega < np.inf
            ]
            diffracted = [solver.solve(wave, keep_details=False).forces for wave in waves]
            incident = [cpt.bem.airy_waves.froude_krylov_force(wave) for wave in waves]
        except (MemoryError, OSError):
            raise
        except Exception as error:  # Capytaine has kinds of its own
            raise FitError(" ".join(str(error).split())[:200] or type(error).__name__) from None

    def table(rows: list[Mapping[str, Any]], kind: type) -> Array:
        return np.array([[kind(row[dof]) for dof in dofs] for row in rows], dtype=kind).reshape(-1, len(dofs))

    found = {"added_mass": table([each.added_mass for each in radiated], float).T}
    if omega < np.inf:
        found["radiation_damping"] = table([each.radiation_damping for each in radiated], float).T
        found |= {
            "diffraction_force": table(diffracted, complex),
            "Froude_Krylov_force": table(incident, complex),
        }
    if not all(np.isfinite(values).all() for values in found.values()):
        raise FitError("the result holds NaN")
    return found


def hydrostatics(layout: Layout) -> Any:
    """Capytaine's dataset of stiffness, inertia and centres, for bodies that weigh what they displace."""
    with quiet():
        found = capytaine().compute_hydrostatics_dataset(layout.floating_body(), rho=layout.rho, g=layout.g)
    # Capytaine leaves the point of rotation out where no DOF turns, but a simulator places the body by it.
    return found.assign_coords(nb_faces=layout.panels, rotation_center=found["center_of_mass"].variable)


def dataset_of(layout: Layout, at_rest: Any, solves: Mapping[float, Mapping[str, Array]]) -> Any:
    """The solves by frequency, with the `hydrostatics`, as `BEMSolver.fill_dataset` lays them out."""
    omega, size = np.array(sorted(solves)), len(layout.dofs)
    matrix, force = (
        ("omega", "influenced_dof", "radiating_dof"),
        ("omega", "wave_direction", "influenced_dof"),
    )
    no_force = np.full((len(layout.headings), size), complex(np.nan, np.nan))
    kinds = {"added_mass": (matrix, None), "radiation_damping": (matrix, np.zeros((size, size)))}
    if layout.headings:
        kinds |= dict.fromkeys(("diffraction_force", "Froude_Krylov_force"), (force, no_force))
    dataset = at_rest.assign(
        {
            name: (dims, np.array([solves[w].get(name, limit) for w in omega]))
            for name, (dims, limit) in kinds.items()
        }
    )
    wavenumber, finite = np.full(omega.size, np.inf), np.isfinite(omega)
    wavenumber[finite] = wavenumber_of(omega[finite], layout.g, layout.water_depth)
    others = {"freq": omega / (2 * np.pi), "period": 2 * np.pi / omega}
    others |= {"wavenumber": wavenumber, "wavelength": 2 * np.pi / wavenumber}
    dataset = dataset.assign_coords(
        omega=omega,
        water_depth=layout.water_depth,
        forward_speed=0.0,
        **{name: ("omega", values) for name, values in others.items()},
    )
    if layout.headings:
        dataset = dataset.assign_coords(wave_direction=list(layout.headings))
        dataset["excitation_force"] = dataset["diffraction_force"] + dataset["Froude_Krylov_force"]
    lids = [float(body.lid.corners[0, 0, 2]) for body in layout.bodies if body.lid]
    return dataset.assign_attrs(
        capytaine_version=capytaine().__version__,
        green_function="Delhommeau",
        method=layout.method,
        lid=f"generate_lid at z = {', '.join(f'{z!r}' for z in dict.fromkeys(lids))}" if lids else "none",
    )
