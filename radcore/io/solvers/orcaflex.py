"""An OrcaFlex .yml model with diffraction results, such as OrcaWave's. It declares its own conventions."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from radcore.core.errors import InputError
from radcore.core.hydro import Array, Body, WaveResponse
from radcore.io.files.limits import check_shape
from radcore.io.files.text import decode, read_text
from radcore.io.files.yaml_tree import Node, parse_yaml
from radcore.io.solvers.orcaflex_conventions import Units, read_raos, rotation_unit, signs, to_omega
from radcore.io.solvers.raw import ReadOptions, SolverData, all_dofs, block_diagonal, numbered_bodies, point
from radcore.io.solvers.rigid import lever, mass_matrix
from radcore.io.solvers.units import STANDARD_GRAVITY, UnitSystem
from radcore.physics.dispersion import elevation_at

_SECTIONS = ("General", "Environment", "VesselTypes", "Vessels", "MultibodyGroups", "BaseFile", "IncludeFile")
_COEFFICIENTS = "FrequencyDependentAddedMassAndDamping"
_COUPLED = "MultibodyAddedMassAndDamping"
# A mass below this share of the displacement is a placeholder. Even a tension-leg platform has over 0.1.
_PLACEHOLDER = 1e-3
_ZERO = np.zeros(3)


@dataclass(frozen=True)
class Hull:
    """One body's entries. `statics` has its origin and hydrostatics: the draught, or a group's body.

    Its vessel axes lie at `position`, in m, turned by `turn` radians about z.
    """

    vessel_type: Node
    draught: Node
    statics: Node
    origin: Array
    position: Array
    turn: float = 0.0

    def placed(self, local: Array) -> Array:
        cos, sin = np.cos(self.turn), np.sin(self.turn)
        return self.position + np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) @ local


def recognises(path: Path, head: bytes) -> bool:
    marks = r"^#\s*Program:\s*Orca(Flex|Wave)|^VesselTypes:|^\s*UnitsSystem:"
    return re.search(marks, decode(head), re.M) is not None


def read(path: Path, options: ReadOptions) -> SolverData:
    model = parse_yaml(read_text(path), path, _SECTIONS)
    options.unused += [key for key in ("BaseFile", "IncludeFile") if model.get(key)]
    general, sea = model.section("General"), model.section("Environment")
    units, options.units = Units.of(general), UnitSystem()
    if not general.get("UnitsSystem"):
        options.notes.append("names no units, so took OrcaFlex's default of m, tonne and kN")
    g = general.number("g", STANDARD_GRAVITY / units.length) * units.length
    rho = sea.number("Density", 0.0) * units.mass / units.length**3 or None
    depth = sea.number("WaterDepth", np.inf) * units.length

    hulls, omega, added_mass, damping = _coefficients(model, units, options)
    arm = np.concatenate([units.arm * signs(hull.vessel_type) for hull in hulls])
    masses = [_mass(hull, units, rho or 1025.0, options) for hull in hulls]
    bodies = [
        _body(body, hull, units, mass is not None)
        for body, hull, mass in zip(numbered_bodies([6] * len(hulls)), hulls, masses, strict=True)
    ]

    def response(name: str) -> WaveResponse | None:
        return _side_by_side([_response(hull, name, units, g, depth, options) for hull in hulls], options)

    data = SolverData(
        dofs=all_dofs(bodies),
        omega=omega,
        added_mass=added_mass * units.mass * np.outer(arm, arm),
        damping=damping * units.force / units.length * np.outer(arm, arm),
        mass=block_diagonal(masses),
        stiffness=block_diagonal(
            [_stiffness(hull, units, mass, rho, g) for hull, mass in zip(hulls, masses, strict=True)]
        ),
        linear_damping=block_diagonal([_other_damping(hull, units) for hull in hulls]),
        weight_in_stiffness=all(mass is not None for mass in masses) or None,
        excitation=response("LoadRAOs"),
        solver_rao=response("DisplacementRAOs"),
        rho=rho,
        g=g,
        water_depth=depth,
        bodies=bodies,
    )
    settings = r"Name|AMD.*|.*Origin.*|CentreOf.*|MomentOfInertia.*"
    options.unused += [
        key for hull in hulls for key in hull.draught.unused() if not re.fullmatch(settings, key)
    ]
    return data


def _chosen(entries: list[Node], wanted: str | None, what: str, options: ReadOptions) -> Node:
    """The entry of that name, or else the first."""
    names = [entry.word("Name") for entry in entries]
    listed, flag = ", ".join(map(repr, names[:12])), "--" + what.replace(" ", "-")
    if wanted is None:
        if len(entries) > 1:
            options.notes.append(f"took the first {what} of {listed} (choose with {flag})")
        return entries[0]
    for entry, name in zip(entries, names, strict=True):
        if name.lower() == str(wanted).strip().lower():
            return entry
    cause = f"has no {what} {wanted!r} with added mass and damping"
    raise InputError(cause, f"Choose from {listed}.", entries[0].path)


def _coefficients(model: Node, units: Units, options: ReadOptions) -> tuple[list[Hull], Array, Array, Array]:
    """The chosen vessel type or multibody group, with omega, added mass and damping in the file's units."""
    groups = [group for group in model.entries("MultibodyGroups") if group.entries(_COUPLED)]
    types = [
        entry
        for entry in model.entries("VesselTypes")
        if any(draught.entries(_COEFFICIENTS) for draught in entry.entries("Draughts"))
    ]
    if not groups and not types:
        remedy = "Import the solver's results into OrcaFlex, and save that model whole as a .yml file."
        raise InputError("has no frequency-dependent added mass and damping", remedy, model.path)
    chosen = _chosen(groups + types, options.vessel_type, "vessel type", options)
    if any(chosen is group for group in groups):
        hulls = [_member(model, body, units, options) for body in chosen.entries("Bodies")]
        if not hulls:
            raise chosen.error("this multibody group has no Bodies")
        options.notes.append("placed the coupled bodies at their vessels' initial positions, in vessel axes")
        rows = chosen.entries(_COUPLED)
        check_shape(len(rows), 6 * len(hulls), model.path)
        matrices = np.array([_blocks(row, len(hulls)) for row in rows])
    else:
        draughts = [draught for draught in chosen.entries("Draughts") if draught.entries(_COEFFICIENTS)]
        draught = _chosen(draughts, options.draught, "draught", options)
        origin = draught.vector("ReferenceOrigin", _ZERO) * units.length
        height = draught.vector("ReferenceOriginDatumPosition", _ZERO)[0] * units.length
        hulls = [Hull(chosen, draught, draught, origin, np.array([0, 0, height - origin[2]]))]
        rows = draught.entries(_COEFFICIENTS)
        check_shape(len(rows), 6, model.path)
        matrices = np.array(
            [[row.table(key, 6, 6) for key in ("AddedMassMatrixX", "DampingX")] for row in rows]
        )
    omega = to_omega(hulls[0].vessel_type, np.array([row.number("AMDPeriodOrFrequency") for row in rows]))
    return hulls, omega, matrices[:, 0], matrices[:, 1]


def _member(model: Node, body: Node, units: Units, options: ReadOptions) -> Hull:
    name = body.word("VesselType")
    vessel_type = next((entry for entry in model.entries("VesselTypes") if entry.word("Name") == name), None)
    if vessel_type is None or not vessel_type.entries("Draughts"):
        raise body.error(f"the vessel type {name!r} of this body is not in the file")
    draught = _chosen(vessel_type.entries("Draughts"), options.draught, "draught", options)
    vessels = [vessel for vessel in model.entries("Vessels") if vessel.word("VesselType") == name]
    position, turn = _ZERO, 0.0
    if vessels:
        position = vessels[0].vector("InitialPosition", _ZERO) * units.length
        turn = np.radians(vessels[0].vector("Orientation", _ZERO)[2])
    return Hull(
        vessel_type, draught, body, body.vector("ReferenceOrigin", _ZERO) * units.length, position, turn
    )


def _blocks(row: Node, count: int) -> Array:
    """Added mass and damping of coupled bodies. A block that is not listed follows by reciprocity."""
    listed = {
        (block.number("Row") - 1, block.number("Column") - 1): np.array(
            [block.table(key, 6, 6) for key in ("AddedMassX", "DampingX")]
        )
        for block in row.entries("Matrices")
    }

    def block(p: int, q: int) -> Array:
        if (p, q) not in listed and (q, p) not in listed:
            raise row.error(f"this frequency lacks the block at row {p + 1} and column {q + 1}")
        return listed[p, q] if (p, q) in listed else listed[q, p].swapaxes(1, 2)

    return np.block([[block(p, q) for q in range(count)] for p in range(count)])


def _centre_of_gravity(hull: Hull, units: Units) -> Array:
    """In vessel axes. Version 11.1 and earlier use the second name."""
    return hull.draught.vector("CentreOfMass", hull.draught.vector("CentreOfGravity", _ZERO)) * units.length


def _mass(hull: Hull, units: Units, rho: float, options: ReadOptions) -> Array | None:
    mass = hull.draught.number("Mass", 0.0) * units.mass
    displaced = rho * hull.statics.number("DisplacedVolume", 0.0) * units.length**3
    if mass <= _PLACEHOLDER * displaced or not hull.draught.get("MomentOfInertiaTensorX"):
        options.notes.append(f"left out the mass of {mass:g} kg, which is a placeholder or lacks its inertia")
        return None
    inertia = hull.draught.table("MomentOfInertiaTensorX", 3, 3) * units.mass * units.length**2
    return mass_matrix(mass, inertia, _centre_of_gravity(hull, units) - hull.origin)


def _stiffness(hull: Hull, units: Units, mass: Array | None, rho: float | None, g: float) -> Array | None:
    if not hull.statics.get("HydrostaticStiffnessz"):
        return None
    stiffness, arm = np.zeros((6, 6)), units.arm * signs(hull.vessel_type)
    stiffness[2:5, 2:5] = hull.statics.table("HydrostaticStiffnessz", 3, 3)
    stiffness *= units.force / units.length * np.outer(arm, arm)
    # The table leaves out that yaw swings the buoyancy and the weight round, which tilts an unbalanced body.
    if mass is not None and rho and hull.statics.get("CentreOfBuoyancy"):
        displaced = rho * hull.statics.number("DisplacedVolume", 0.0) * units.length**3
        buoyancy = displaced * (hull.statics.vector("CentreOfBuoyancy", _ZERO) * units.length - hull.origin)
        weight = mass[0, 0] * (_centre_of_gravity(hull, units) - hull.origin)
        stiffness[3:5, 5] = g * (weight - buoyancy)[:2]
    return stiffness


def _other_damping(hull: Hull, units: Units) -> Array:
    own = hull.draught.vector("OtherLinearDamping", np.zeros(6)) * units.force / units.length * units.arm**2
    transfer = lever(hull.draught.vector("OtherDampingOrigin", _ZERO) * units.length - hull.origin)
    return transfer.T @ np.diag(own) @ transfer


def _body(body: Body, hull: Hull, units: Units, has_mass: bool) -> Body:
    buoyancy = hull.statics.vector("CentreOfBuoyancy", np.full(3, np.nan)) * units.length
    return replace(
        body,
        centre_of_gravity=point(hull.placed(_centre_of_gravity(hull, units))) if has_mass else None,
        centre_of_buoyancy=point(hull.placed(buoyancy)),
        volume=hull.statics.number("DisplacedVolume", 0.0) * units.length**3 or None,
        origin=point(hull.placed(hull.origin)),
    )


def _response(
    hull: Hull, name: str, units: Units, g: float, depth: float, options: ReadOptions
) -> WaveResponse | None:
    """Loads or motions in SI, about the matrices' origin and in phase with the wave at the global one."""
    section = hull.draught.section(name)
    table = read_raos(hull.vessel_type, section, options)
    if table is None:
        return None
    own_origin = section.vector("RAOOrigin", _ZERO)
    offset = own_origin * units.length - hull.origin
    if name == "LoadRAOs":
        values = (table.values * units.force / units.length * units.arm) @ lever(offset)
    else:
        unit = np.repeat([1.0, rotation_unit(hull.vessel_type) / units.length], 3)
        values = (table.values * unit) @ lever(-offset).T
    x, y, _ = hull.placed(section.vector("PhaseOrigin", own_origin) * units.length)
    headings = table.headings + hull.turn
    wave = elevation_at(x, y, table.wave_omega, headings, g, depth)
    return WaveResponse(table.wave_omega, headings, values * wave[..., None])


def _side_by_side(tables: list[WaveResponse | None], options: ReadOptions) -> WaveResponse | None:
    """The bodies' tables as one, at the headings that all of them have."""
    known = [table for table in tables if table]
    if not known:
        return None
    first = known[0]
    same = [np.abs(np.exp(1j * first.headings[:, None]) - np.exp(1j * t.headings)) < 1e-4 for t in known]
    shared = np.all([matches.any(axis=1) for matches in same], axis=0)
    alike = all(np.array_equal(table.wave_omega, first.wave_omega) for table in known)
    if len(known) < len(tables) or not alike or not shared.any():
        options.notes.append("left out RAOs or wave loads that the bodies do not list for the same waves")
        return None
    if not shared.all():
        options.unused.append("headings that only some of the bodies list")
    parts = [
        table.values[:, matches[shared].argmax(axis=1)] for table, matches in zip(known, same, strict=True)
    ]
    return WaveResponse(first.wave_omega, first.headings[shared], np.concatenate(parts, axis=-1))
