"""Two machines of our own solves, and their equations written out by hand."""

from pathlib import Path

import numpy as np

import radcore

TWO_BODY = Path(radcore.__file__).parent / "data" / "two_body.nc"
FLAP = Path(__file__).parent / "data" / "flap.nc"
SLIDER = {"name": "pto", "kind": "slide", "between": ["float", "reactor"], "axis": [0, 0, 1]}
SLIDER |= {"damping": 4e5, "stiffness": 5e4}
HINGE = {
    "name": "pto",
    "kind": "hinge",
    "between": ["ground", "flap"],
    "point": [0, 0, -9],
    "axis": [0, 1, 0],
}
HINGE |= {"damping": 2e6}


def slider_stroke(hydro, impedance):
    """Per metre of wave amplitude, with the constraints as Lagrange multipliers in the bodies' own DOFs."""
    stroke = np.array([0.0, 1, 0, 0, -1, 0])
    # The same surge at the float's point, which is 24 m above the reactor's, and the same pitch.
    held = np.array([[1.0, 0, 0, -1, 0, -24], [0, 0, 1, 0, 0, -1]])
    s = 1j * hydro.omega[:, None, None]
    system = np.zeros((len(s), 8, 8), dtype=complex)
    system[:, :6, :6] = s**2 * hydro.mass + s * impedance + hydro.stiffness
    system[:, :6, :6] += (s * SLIDER["damping"] + SLIDER["stiffness"]) * np.outer(stroke, stroke)
    system[:, 6:, :6], system[:, :6, 6:] = held, held.T
    motion = np.linalg.solve(system, np.pad(hydro.excitation[:, 0], ((0, 0), (0, 2)))[..., None])[:, :6, 0]
    return motion @ stroke, motion


def flap_angle(hydro, impedance):
    """About the hinge, 4 m below the centre of gravity and 4.5 m below that of buoyancy."""
    lever, s = np.array([4.0, 0, 1]), 1j * hydro.omega
    inertia = hydro.mass[2, 2] + 1.2e5 * 4**2
    # The waterplane's second moment is the mesh's: two strips of 1 m by 16 m, each taken at its middle.
    restoring = 9.81 * (1025 * (2 * 16 * 0.5**2 + 288 * 4.5) - 1.2e5 * 4)
    resisting = s**2 * inertia + s * (impedance @ lever @ lever + HINGE["damping"]) + restoring
    return hydro.excitation[:, 0] @ lever / resisting


def in_sea(omega, values, tp, hs=1.0):
    """The variance of a response."""
    return np.trapezoid(radcore.Jonswap(hs, tp).spectrum(omega) * np.abs(values) ** 2, omega)
