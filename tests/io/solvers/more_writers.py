"""Writers for OrcaFlex, Diodore, Wadam and Veres, and of HydroStar's and HAMS-MREL's own layouts.

As in `writers`, they follow the formats' descriptions, and take a `Hydro` and a folder.
"""

from itertools import product

import numpy as np

from tests.io.solvers.writers import DEPTH, RHO, G, pairs, row, save, turns, wamit, wavenumber

AXES = ("X", "Y", "Z", "Rx", "Ry", "Rz")
CONVENTIONS = {
    "RAOResponseUnits": "degrees",
    "RAOWaveUnit": "amplitude",
    "WavesReferredToBy": "period (s)",
    "RAOPhaseConvention": "lags",
    "RAOPhaseUnitsConvention": "degrees",
    "RAOPhaseRelativeToConvention": "crest",
    "Symmetry": "None",
}


def motions(hydro):
    """Any table will do for the solver's RAOs, so long as it is not the excitation."""
    return 1e-5j * hydro.excitation[..., ::-1]


def elevation(hydro, x, y):
    """At (x, y), per unit at the origin, as [omega, heading, 1]."""
    k = np.array([wavenumber(w) for w in hydro.omega])
    return np.exp(-1j * np.outer(k, x * np.cos(hydro.headings) + y * np.sin(hydro.headings)))[..., None]


def orcaflex(hydro, folder, units=None, flip=(), extra=(), **conventions):
    """`units` is the names and sizes of length, mass and force; `flip` the DOFs with the other sense.

    Several bodies make a multibody group, with body b at x = 10 b.
    """
    conventions = CONVENTIONS | conventions
    names, (length, mass, force) = units or (None, (1.0, 1e3, 1e3))
    sign = np.array([-1 if k in flip else 1 for k in range(6)])
    arm, count = np.array([1, 1, 1, length, length, length]) * sign, len(hydro.dofs) // 6
    column = {
        "period (s)": lambda w: 2 * np.pi / w,
        "frequency (rad/s)": lambda w: w,
        "frequency (Hz)": lambda w: w / 2 / np.pi,
    }[conventions["WavesReferredToBy"]]

    def indented(lines, depth=1):
        return ["  " * depth + line for line in lines]

    def item(lines):
        return ["  - " + lines[0], *indented(lines[1:], 2)]

    def table(stem, values, axes=AXES):
        rows = (f"  - [{', '.join(f'{v:.9e}' for v in line)}]" for line in values)
        return [", ".join(stem + axis for axis in axes) + ":", *rows]

    def raos(title, values):
        # The time, as wt, at which that point of the wave cos(wt) passes.
        passes = {"crest": 0, "zero down-crossing": 90, "trough": 180, "zero up-crossing": 270}
        lead = np.angle(values, deg=True) + passes[conventions["RAOPhaseRelativeToConvention"]]
        phase = lead if conventions["RAOPhaseConvention"] == "leads" else -lead
        phase = phase if conventions["RAOPhaseUnitsConvention"] == "degrees" else np.radians(phase)
        lines = [f"{title}:", "  RAOOrigin: [0, 0, 0]", "  PhaseOrigin: [~, ~, ~]", "  RAOs:"]
        for h, heading in enumerate(np.degrees(hydro.headings)):
            rows = np.c_[column(hydro.omega), np.stack([abs(values[:, h]), phase[:, h]], -1).reshape(-1, 12)]
            listed = table("RAO", rows, ("PeriodOrFrequency", "SurgeAmp", "SurgePhase"))
            lines += indented(item([f"RAODirection: {heading:.0f}", *listed]))
        return lines

    def coefficients(blocks):
        limit = ("0" if column(np.inf) == 0 else "Infinity", hydro.added_mass_inf, 0 * hydro.damping[0])
        for key, a, b in [limit, *zip(column(hydro.omega), hydro.added_mass, hydro.damping, strict=True)]:
            scale = np.tile(np.outer(arm, arm), (count, count))
            yield from item(
                [f"AMDPeriodOrFrequency: {key}", *blocks(a / mass / scale, b * length / force / scale)]
            )

    def coupled(a, b):
        lines = ["Matrices:"]
        for p, q in product(range(count), repeat=2):
            own = np.s_[6 * p : 6 * p + 6, 6 * q : 6 * q + 6]
            lines += item(
                [f"Row: {p + 1}", f"Column: {q + 1}", *table("AddedMass", a[own]), *table("Damping", b[own])]
            )
        return lines

    lines = ["%YAML 1.1", "# Type: Model", "# Program: OrcaFlex 11.3d", "---", "General:"]
    lines.append(f"  UnitsSystem: {'User' if names else 'SI'}")
    if names:
        kinds = ("Length", "Mass", "Force")
        lines += [
            *(f"  {kind}Units: {name}" for kind, name in zip(kinds, names, strict=True)),
            f"  g: {G / length}",
        ]
    lines += [
        "Environment:",
        f"  Density: {RHO * length**3 / mass}",
        f"  WaterDepth: {DEPTH / length}",
        "VesselTypes:",
    ]
    senses = [("SurgePositive", "aft"), ("SwayPositive", "starboard"), ("HeavePositive", "down")]
    senses += [("RollPositiveStarboard", "up"), ("PitchPositiveBow", "up"), ("YawPositiveBow", "starboard")]
    vessels, members = ["Vessels:"], ["Bodies:"]
    for b in range(count):
        own, wave = slice(6 * b, 6 * b + 6), elevation(hydro, 10.0 * b, 0)
        angle = 180 / np.pi if conventions["RAOResponseUnits"] == "degrees" else 1
        draught = ["Name: Draught1", *extra]
        draught += raos("DisplacementRAOs", motions(hydro)[..., own] / wave * arm * np.repeat([1, angle], 3))
        draught += raos("LoadRAOs", hydro.excitation[..., own] / wave * length / force / arm)
        restoring = (hydro.stiffness[own, own] * length / force / np.outer(arm, arm))[2:5, 2:5]
        statics = table("HydrostaticStiffness", restoring, ("z", "Rx", "Ry"))
        if count == 1:
            draught += [*statics, "FrequencyDependentAddedMassAndDamping:"]
            draught += coefficients(lambda a, b: table("AddedMassMatrix", a) + table("Damping", b))
        declared = [f"{key}: {value}" for key, value in [*conventions.items(), *(senses[k] for k in flip)]]
        lines += item([f"Name: Type {b + 1}", *declared, "Draughts:", *item(draught)])
        vessels += item([f"VesselType: Type {b + 1}", f"InitialPosition: [{10 * b / length}, 0, 0]"])
        members += item([f"VesselType: Type {b + 1}", *statics])
    if count > 1:
        group = ["Name: Group1", *members, "MultibodyAddedMassAndDamping:", *coefficients(coupled)]
        lines += [*vessels, "MultibodyGroups:", *item(group)]
    return save(folder / "run.yml", [*lines, "..."])


def diodore(hydro, folder, parts=(("EXCITATION", 1.0),)):
    """`parts` are the sections of the force, each with its share."""
    periods = 2 * np.pi / hydro.omega

    def by_period(values):
        return [f"{period:7.2f}{row(*line)}" for period, line in zip(periods, values, strict=True)]

    def by_heading(title, mark, values, unit=1.0):
        # The response to the wave sin(wt) is Re(modulus exp(i (phase - wt))), whose conjugate is i X.
        lines = [f"[{title}]"]
        for name, table in (("MOD", abs(values)), ("PH", unit * np.angle(np.conj(1j * values)))):
            for h, heading in enumerate(np.degrees(hydro.headings)):
                lines += [f" [INCIDENCE_{mark}_{name}_001]  {heading:.3f}", *by_period(table[:, h])]
        return lines

    lines = ["[SOFT]   DIODORE", "[FORWARD_SPEED]  0.00", "[RAO]  Y", "[List_calculated_periods]"]
    lines += [*(f"{period:12.7f}" for period in periods), "[STRUCTURES_NUMBER]  1", "[STRUCTURE_01] HULL"]
    lines += ["[UNDERWATER_VOLUME]  90.0", "[CENTER_OF_GRAVITY]  0.0  0.0  -2.0"]
    for title, matrix in (
        ("Mass_Inertia_matrix", hydro.mass),
        ("Hydrostatic_matrix", 0.75 * hydro.stiffness),
        ("Stiffness_matrix_of_the_mooring_system", 0.25 * hydro.stiffness),
    ):
        lines += [f"[{title}]", *(row(*line) for line in matrix)]
    for title, share in parts:
        lines += by_heading(f"{title}_FORCES_AND_MOMENTS", "EFM", share * hydro.excitation)
    lines += by_heading("RAO", "RAO", motions(hydro) * np.repeat([1, 180 / np.pi], 3), 180 / np.pi)
    lines.append("[Added_mass_Radiation_Damping]")
    for title, values in (("ADDED_MASS_LINE", hydro.added_mass), ("DAMPING_TERM", hydro.damping)):
        for i in range(6):
            lines += [f"[{title}_{i + 1}]", *by_period(values[:, i])]
    return save(folder / "run.hdb", lines)


def wadam(hydro, folder, mass=1e6, length=1.0):
    count, arm = len(hydro.dofs) // 6, np.array([1, 1, 1, length, length, length])
    lines = [f"IDENT   {1.0:16.8E}{1.0:16.8E}", f"DATE    {1.0:16.8E}", "        PROGRAM:  SESAM WADAM"]

    def card(name, *values, counted=True):
        values = [len(values) + 1, *values] if counted else values
        for k in range(0, len(values), 4):
            lines.append(f"{'' if k else name:8}" + "".join(f"{v:16.8E}" for v in values[k : k + 4]))

    def matrices(kind, matrix, frequency=0):
        for p, q in product(range(count), repeat=2):
            block = matrix[6 * p : 6 * p + 6, 6 * q : 6 * q + 6] / mass / np.outer(arm, arm)
            card("W1MATRIX", len(lines), p + 1, q + 1, frequency, kind, *block.ravel(order="F"))

    waves = list(enumerate(product(range(hydro.headings.size), range(hydro.omega.size)), 1))
    for b in range(count):
        card("WBODCON", b + 1, b + 1, 1, 1, 1, 0)
    for n, (h, k) in waves:
        card("WDRESREF", n, 1, 2, 1, h + 1, hydro.headings[h], 2, k + 1, hydro.omega[k])
    card("WGLOBDEF", -4, 0, 1, 0, counted=False)
    card("WGLOBDEF", G / length, RHO * length**3 / mass, 1, DEPTH / length)
    for kind, matrix in ((11, hydro.mass), (31, 0.75 * hydro.stiffness), (32, 0.25 * hydro.stiffness)):
        matrices(kind, matrix)
    for k in range(hydro.omega.size):
        matrices(12, hydro.added_mass[k], k + 1)
        matrices(21, hydro.damping[k], k + 1)
    for name, values, unit in (
        ("W1EXFORC", hydro.excitation, mass * arm),
        ("W1MOTION", motions(hydro), 1 / arm),
    ):
        card(name, -4, 2, 1, len(waves), counted=False)
        for b, (n, (h, k)) in product(range(count), waves):
            own = values[k, h, 6 * b : 6 * b + 6] / unit
            card(name, b + 1, n, 1, *np.c_[own.real, own.imag].ravel())
    return save(folder / "run.SIF", [*lines, "IEND                1.00            0.00"])


def veres(hydro, folder, version=2, speeds=(0.0,), additional=lambda k: k):
    """The values at the k-th speed are k + 1 times those of `hydro`. The additional matrices are uniform."""
    aft = np.diag([-1, -1, 1, -1, -1, 1])

    def listing(title, record, before=(), after=()):
        lines = [
            f" {title} - VERES Version  4.02.3",
            " Run name:",
            " Ship name: 12",
            " Loading",
            "",
            " ShipX",
        ]
        lines += [row(RHO, G), row(80.0, 20.0, 6.0), row(5.0, 7.5), *before]
        lines += [row(len(speeds), hydro.headings.size, hydro.omega.size, 6), *after]
        for n, speed in enumerate(speeds, 1):
            lines.append(row(speed, 0.0, 0.0, 5.0, 6.0))
            for h, heading in enumerate(np.degrees(hydro.headings)):
                lines.append(f"{180 + heading:11.2f}")
                for k, w in enumerate(hydro.omega):
                    lines += [f"{w:11.7f}", *record(n, k, h)]
        return lines

    def matrices(n, k, _):
        extra = [row(*np.full(6, float(additional(k))))] * 6 if version == 2 else []
        for matrix in (hydro.added_mass[k], hydro.damping[k], hydro.stiffness):
            yield from [*(row(*line) for line in n * aft @ matrix @ aft), *extra]
        yield row(0.0, 0.0, 0.0)

    for suffix, values in ((".re8", hydro.excitation), (".re1", motions(hydro))):

        def vector(n, k, h, values=values):
            return [row(i, x.real, x.imag) for i, x in enumerate(n * aft @ values[k, h], 1)]

        save(folder / f"run{suffix}", listing("TRANSFER FUNCTIONS", vector))
    flags, mass = [row(-1, 2)] if version == 2 else [], [row(*line) for line in aft @ hydro.mass @ aft]
    return save(folder / "run.re7", listing("HYDRODYNAMIC COEFFICIENTS", matrices, flags, mass))


def hydrostar_own(hydro, folder, lower=False):
    """With the phases taken at (3, -2). HydroStar itself writes the `lower` triangle only."""

    def write(name, kind, component, unit, values, phases):
        lines = [
            f"#  Water density (rho) : {RHO}",
            f"#  Gravity acceleration : {G}",
            f"#  Waterdepth : {DEPTH}",
        ]
        lines += [
            "#  Ref.pt incident wave : (  3.0000  -2.0000)",
            "# Reference point of body 1: ( 0.0 0.0 -1.0)",
        ]
        lines += [f"#RAOTYPE : {kind}", f"#COMPONENT : {component}", f"#UNIT : {unit}", "#NBHEADING 2"]
        lines += ["#HEADING  0.00  30.00", "#---w(r/s)---"]
        rows = (row(w, *v, *p) for w, v, p in zip(hydro.omega, values, phases, strict=True))
        save(folder / name, [*lines, *rows, "#ENDFILE"])

    for i, j in pairs(hydro):
        for name, kind, values in (
            ("AddedMass", "ADDED-MASS", hydro.added_mass),
            ("b", "WAVE-DAMPING", hydro.damping),
        ):
            if i >= j or not lower:
                twice = values[:, i, [j, j]]
                write(f"{name}_{i + 1}{j + 1}.dat", kind, f"{i + 1}{j + 1}", "", twice, 0 * twice)
    for i, name in enumerate(("fx", "fy", "fz", "mx", "my", "mz")):
        force, motion = ((x / elevation(hydro, 3, -2))[..., i] for x in (hydro.excitation, motions(hydro)))
        write(f"{name}f1st.rao", "LOAD", i + 1, "N/m", abs(force), np.angle(force, deg=True))
        unit, factor = ("deg/m", 180 / np.pi) if turns(i) else ("m/m", 1)
        write(f"move{i}.rao", "MOTION", i + 1, unit, factor * abs(motion), np.angle(motion, deg=True))
    return folder


def hams_mrel(hydro, folder):
    """The output is divided by rho = 1000. Only a run of several bodies counts them."""
    count, output = len(hydro.dofs) // 6, folder / "Output" / "Wamit_format"
    wamit(hydro, output, 1.0, lambda w: w, -1.0, mmx=False, rho=1000.0)
    for suffix, stem in ((".1", "AmssDamp"), (".3", "ExcForce"), (".hst", "Hydrostat")):
        (output / f"run{suffix}").rename(output / f"{stem}{suffix}")
    control = [f" Waterdepth {DEPTH}D0  # Finite depth", " Output_frequency_type 3"]
    control += [f" Number_of_bodies {count}"] if count > 1 else []
    for b in range(count):
        own, mark = slice(6 * b, 6 * b + 6), f"_{b + 1}" if count > 1 else ""
        control.append(f" Reference_body_center{mark}  {10.0 * b} 0.0 -1.0  # of this body")
        lines = [" Body Mass Matrix:  # no restoring matrix here", *(row(*m) for m in hydro.mass[own, own])]
        lines += [" Hydrostatic Restoring Matrix:", *(row(*c) for c in hydro.stiffness[own, own])]
        save(folder / "Input" / f"Hydrostatic{mark}.in", lines)
    save(folder / "Input" / "ControlFile.in", control)
    return folder


def capytaine_tec(hydro, folder):
    """Nemoh's files as Capytaine exports them, with the DOFs by the alphabet."""
    order = np.argsort(hydro.dofs)

    def zone(title, first, second):
        values = np.stack([first[:, order], second[:, order]], -1).reshape(hydro.omega.size, -1)
        return [title, *(row(w, *line) for w, line in zip(hydro.omega, values, strict=True))]

    radiation, forces = ["..."] * 7, ["..."] * 7
    for j in order:
        radiation += zone(hydro.dofs[j], hydro.added_mass[..., j], hydro.damping[..., j])
    for h, heading in enumerate(hydro.headings):
        forces += zone(f"angle={heading}", abs(hydro.excitation[:, h]), -np.angle(hydro.excitation[:, h]))
    save(folder / "RadiationCoefficients.tec", radiation)
    save(folder / "ExcitationForce.tec", forces)
    return folder
