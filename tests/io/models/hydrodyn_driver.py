"""Run a PotFile set in OpenFAST's HydroDyn driver, with the input lines that radcore printed for it.

The decks follow the readers of OpenFAST 5.0.0. They hold potential flow only.
"""

import shutil
import subprocess

import numpy as np

from examples import small_turbine
from radcore.io.models.slots import Slots

DRIVER = shutil.which("hydrodyn_driver")
AXES = ("Fxi", "Fyi", "Fzi", "Mxi", "Myi", "Mzi")
PLACES = ("PtfmRefxt", "PtfmRefyt", "PtfmRefzt", "PtfmRefztRot", "PtfmVol0", "PtfmCOBxt", "PtfmCOByt")

RUN = """Echo=False
- Gravity=? WtrDens=? WtrDpth=1000 MSL2SWL=0
- HDInputFile="hydrodyn.dat" SeaStateInputFile="sea.dat" OutRootName="run" Linearize=False NSteps=? DT=?
- PRPInputsMod=? GeneralisedModes=0 PlatformHeight=0 PRPInputsFile="motion.txt"
- Position=0,0,0,0,0,0 Velocity=0,0,0,0,0,0 Acceleration=0,0,0,0,0,0"""


def printed_values(instructions):
    """The pasted lines as {name: value}."""
    lines = (line.partition(" - ")[0] for line in instructions if line.startswith("  "))
    return {name: value.strip() for value, name in (line.rsplit(maxsplit=1) for line in lines)}


def run(folder, instructions, seconds, channel, motion=None, **changes):
    """Times, and the loads [time, 6 x bodies] of `channel`: Rdt, Wvs or HdS.

    `motion(time)` gives the 18 positions, velocities and accelerations of a platform that carries the bodies.
    """
    values = printed_values(instructions)
    keep = dict.fromkeys(PLACES, "0 " * int(values["NBody"])) | {"Gravity": 9.81, "WtrDens": 1025}
    values = keep | {"WaveMod": 0, "WaveHs": 2} | values | changes
    bodies, step = int(values["NBody"]), float(values["DT"])
    time, size = step * np.arange(int(seconds / step)), 6 * bodies
    values |= {"NSteps": len(time), "PRPInputsMod": 0 if motion is None else 2}
    if motion is not None:
        np.savetxt(folder / "motion.txt", np.column_stack([time, motion(time)]), "%.11g")
    names = [f"B{k + 1}{channel}{axis}" for k in range(bodies) for axis in AXES]
    none = np.zeros((size, size))
    small_turbine.write(folder / "sea.dat", [*small_turbine.lines_of(small_turbine.SEA, **values), "END"])
    small_turbine.write(folder / "hydrodyn.dat", small_turbine.hydrodyn_lines(5, names, none, none, **values))
    small_turbine.write(folder / "run.inp", small_turbine.lines_of(RUN, **values))
    done = subprocess.run([DRIVER, "run.inp"], cwd=folder, capture_output=True, text=True, timeout=600)
    if done.returncode:
        raise RuntimeError(done.stdout[-1500:] + done.stderr[-500:])
    rows = [line.split() for line in (folder / "run.out").read_text().splitlines()]
    start = next(k for k, row in enumerate(rows) if row[:1] == ["Time"])
    table = np.array([row for row in rows[start + 2 :] if row], dtype=float)
    return time, table[: len(time), [rows[start].index(name) for name in names]]


def radiation_errors(folder, instructions, reference, seconds=300, **changes):
    """RMS miss of HydroDyn's force over the RMS of the exact memory force, each DOF scaled by its peak.

    The platform moves in all six modes, at five of the data's frequencies. The exact force is the solver's.
    The driver holds the velocity over each step, which delays the memory force by 3/8 of a step whatever the
    model. The first figure includes that, and the second is against the force of the velocity so held.
    """
    hydro, rng = reference.hydro, np.random.default_rng(0)
    slots, scale = Slots.of(hydro.dofs), reference.weights * reference.radiates
    sound = reference.trusted[:, reference.radiates].all(axis=1)
    power = np.cumsum(np.abs(np.einsum("wii->w", reference.weighted(hydro.damping))) * sound)
    rows = np.unique(np.searchsorted(power / power[-1], [0.1, 0.3, 0.5, 0.7, 0.9]))
    s = 1j * reference.omega[rows, None]
    platform = np.repeat([1e-4, 1e-5], 3) * np.exp(2j * np.pi * rng.random((len(rows), 6)))
    origins = [body.origin or (0, 0, 0) for body in hydro.bodies] or [(0, 0, 0)]
    carried = [np.c_[platform[:, :3] + np.cross(platform[:, 3:], at), platform[:, 3:]] for at in origins]
    velocity = s * np.hstack(carried)[:, slots.index]

    def series(time, amplitudes):
        return (np.exp(np.outer(time, s)) @ amplitudes).real

    def motion(time):
        ramp = (1 - np.cos(np.pi * np.minimum(6 * time / seconds, 1))) / 2
        return series(time, np.hstack([platform, s * platform, s**2 * platform])) * ramp[:, None]

    time, force = run(folder, instructions, seconds, "Rdt", motion, ExctnMod=0, **changes)
    late, shift, errors = time > seconds / 2, np.exp(s * time[1]), []
    found = force[late][:, slots.index] + series(time[late], s * velocity) @ reference.added_mass_inf.T
    past = 19 - 5 / shift + 1 / shift**2
    for applied in (velocity, velocity * (9 + past) / (9 * shift + past)):
        memory = -series(time[late], np.einsum("wij,wj->wi", reference.memory[rows], applied))
        errors.append(np.linalg.norm((found - memory) * scale) / np.linalg.norm(memory * scale))
    return errors


def excitation_error(folder, instructions, dofs, felt, band, period, **changes):
    """The worst `felt` DOF's RMS difference between ExctnMod 2 and 1, over its RMS, in a JONSWAP sea."""
    sea = {"WaveMod": 2, "WaveTp": period, "WvLowCOff": band[0], "WvHiCOff": band[1], "WaveDT": period / 200}
    (time, table), (_, model) = (
        run(folder, instructions, 40 * period, "Wvs", **sea | changes | {"ExctnMod": mode}) for mode in (1, 2)
    )
    late, columns = time > 20 * period, Slots.of(dofs).index[[dofs.index(dof) for dof in felt]]
    table, model = table[late][:, columns], model[late][:, columns]
    return (np.linalg.norm(model - table, axis=0) / np.linalg.norm(table, axis=0)).max()
