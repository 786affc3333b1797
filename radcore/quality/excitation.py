"""The wave forces against their limits in long waves, and against the damping.

As k -> 0, a floating body's heave force tends to its heave stiffness C33, and the force along the wave to
i k g (displaced mass + A11). At any frequency, Haskind's relation gives B_ii = k <|X_i|^2> / (4 rho g c_g),
where <> is the mean over all headings and c_g the group velocity (Newman, 1962).
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from radcore.core.hydro import Array, Hydro, mode_of
from radcore.physics.dispersion import omega_of, wavenumber_of
from radcore.physics.scaling import NO_RADIATION
from radcore.quality.damping_scale import (
    damping_weights,
    diagonal,
    listed,
    names,
    steady_damping,
    typical_inertia,
)
from radcore.quality.finding import Finding

# Waves are long below this share of the frequency of a DOF's peak damping, if its force is also within the
# second share of its limit. A submerged body's heave force has no such limit, and so is not judged.
_LONG, _NEAR_LIMIT = 0.4, 0.25
# The factor by which a size may be off. Sound panel methods are within 1.6, and strip theory within 2.
_SIZE = 3.0
# The same where one DOF, or a few headings, stand for the whole. A long hull radiates in a narrow beam.
_ROUGH_SIZE = 100.0
# The same for one DOF's peaks, wherever they lie. At irregular frequencies sound files reach a tenth of it.
_PEAK_SIZE = 2000.0


def excitation_faults(hydro: Hydro) -> Iterator[Finding]:
    if hydro.excitation is not None and hydro.headings is not None and hydro.omega.size > 1:
        k = wavenumber_of(hydro.omega, hydro.g or 9.81, hydro.water_depth or np.inf)
        yield from _long_waves(hydro, hydro.excitation, hydro.headings, k)
        yield from _haskind(hydro, hydro.excitation, hydro.headings, k) if hydro.rho else ()


def _long_waves(hydro: Hydro, force: Array, headings: Array, k: Array) -> Iterator[Finding]:
    modes = np.array([mode_of(dof).lower() for dof in hydro.dofs])
    long = hydro.omega[0] < _LONG * hydro.omega[steady_damping(hydro).argmax(axis=0)]
    heaving, dofs = long & (modes == "heave"), names(hydro, long & np.isin(modes, ["surge", "sway", "heave"]))
    cos, sin = np.round([np.cos(headings), np.sin(headings)], 3)
    along = np.outer(cos, modes == "surge") + np.outer(sin, modes == "sway")
    heave = _limit(force[:2, :, heaving].sum(axis=2).mean(axis=1), k)
    ahead = (force[:2] * along * long).sum(axis=(1, 2))
    # Only its phase, as its size depends on a depth that the file may not state.
    horizontal = _limit(np.sign(ahead), k)
    if (change := _phase_change(heave, horizontal)) != "":
        seen = [each for each in (("heave", heave, 0), ("the horizontal force", horizontal, 90)) if each[1]]
        leads = [f"{name} is at {np.angle(x, True):z.0f} degrees ({due} is due)" for name, x, due in seen]
        message = f"the excitation has another phase convention: in long waves {' and '.join(leads)}"
        option = ("--excitation-phase", change) if change else ()
        advice = f"Check the axes and headings; if they are right, give {' '.join(option)}."
        advice = advice if change else "Check the axes and headings."
        yield Finding("excitation", "warning", dofs, None, 1.0, message, advice, option)
    stiffness = 0 if hydro.hydrostatic_stiffness is None else np.diag(hydro.hydrostatic_stiffness) @ heaving
    if heave and stiffness > 0 and not 1 / _SIZE < (ratio := float(abs(heave) / stiffness)) < _SIZE:
        message = f"in long waves the heave force is {ratio:.3g} times the heave stiffness, not equal to it"
        advice = "Check the units of both. Give a mooring's stiffness apart, as extra_stiffness in --vessel."
        yield Finding("units", "warning", names(hydro, heaving), None, ratio, message, advice)


def _limit(values: Array, k: Array) -> complex:
    """At k = 0, by a straight line through the two longest waves; 0 if they are not near it."""
    limit = complex(values[0] - k[0] * (values[1] - values[0]) / (k[1] - k[0]))
    return limit if abs(limit - values[0]) < _NEAR_LIMIT * abs(limit) else 0j


def _phase_change(heave: complex, horizontal: complex) -> str | None:
    """The simplest `excitation_phase` that brings both limits within 45 degrees of their due, or None."""
    for degrees, conjugate in product((0, -90, 90, 180), (False, True)):
        limits = np.conj([heave, horizontal]) if conjugate else np.array([heave, horizontal])
        turned = limits * np.exp(1j * np.radians(degrees)) / [1, 1j]
        if np.all(turned.real >= np.abs(turned.imag)):
            return "conjugate" * conjugate + f"{degrees:+d}" * (degrees != 0)
    return None


def _haskind(hydro: Hydro, force: Array, headings: Array, k: Array) -> Iterator[Finding]:
    g, depth, damping = hydro.g or 9.81, hydro.water_depth or np.inf, steady_damping(hydro)
    group_velocity = (omega_of(1.001 * k, g, depth) - hydro.omega) / (0.001 * k)
    implied = (k / (4 * (hydro.rho or 0) * g * group_velocity))[:, None] * np.mean(np.abs(force) ** 2, axis=1)
    # On the rising flank of the damping, where the mesh is at its best.
    lively = damping_weights(hydro) > 0
    total = damping @ damping_weights(hydro) ** 2
    rows = (total > total.max() / 5) & (np.arange(len(total)) <= total.argmax())
    if not rows.any():
        return
    round_off = NO_RADIATION * (damping / typical_inertia(hydro)).max() * typical_inertia(hydro)
    # Strip theory gives a force in surge, but no damping at all.
    ratios = np.median(implied[rows], axis=0) / np.maximum(np.median(damping[rows], axis=0), round_off)
    ratios *= damping.any(axis=0)
    # Headings on one side will do, as most hulls have a plane of symmetry.
    sides = np.sort(np.r_[0, np.arccos(np.cos(headings)), np.pi])
    all_round = np.diff(sides).max() < np.pi / 3
    ratio = float(np.median(ratios[lively]) if all_round else ratios[lively].max())
    has_heave = any(mode_of(dof).lower() == "heave" for dof in hydro.dofs)
    # In shallow water, which a file may not state, the same force implies more damping.
    lowest = 1 / _SIZE if all_round and hydro.water_depth else (all_round or has_heave) / _ROUGH_SIZE
    wrong = lively if ratio < lowest or (all_round and ratio > _SIZE) else ratios > _ROUGH_SIZE
    if not wrong.any():
        # A few wild values, or one DOF's force that is all but missing, leave the medians as they are.
        peaks = np.maximum(np.abs(diagonal(hydro.damping)).max(axis=0), round_off)
        ratios = implied.max(axis=0) / peaks * damping.any(axis=0)
        wrong = (ratios > _PEAK_SIZE) | (all_round & lively & (ratios < 1 / _PEAK_SIZE))
    if wrong.any():
        ratio, dofs = float(np.median(ratios[wrong])), names(hydro, wrong)
        message = f"by Haskind's relation the force on {listed(dofs)} implies {ratio:.2g} times the damping"
        advice = "Check the excitation's units, and a WAMIT file's --length. The RAOs of a fit rest on it."
        yield Finding("excitation", "warning", dofs, None, ratio, message, advice)
