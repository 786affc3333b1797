"""Slips in units, which laws that need no geometry give away."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from radcore.core.hydro import Array, Hydro, is_rotation, mode_of
from radcore.physics.ogilvie import memory_added_mass
from radcore.quality.damping_scale import damping_weights, diagonal, main_band, names
from radcore.quality.finding import Finding

# From light oil to the Dead Sea, and from the equator to a rounded 10. Each with the value to suggest.
_ON_EARTH = {"rho": (800.0, 1300.0, "1025", "kg/m^3"), "g": (9.7, 10.0, "9.81", "m/s^2")}
# A tension-leg platform weighs over a tenth of what it displaces, and a solid steel body under ten times it.
_MASS_OVER_DISPLACEMENT = 10.0
# Without a volume, a body's least and greatest added mass bracket its displacement to within this factor.
_ADDED_OVER_DISPLACED = 3.0
# Shares of the added mass's variation that the damping leaves unexplained: from which another reading of the
# file is looked for, and up to which one is right. Empirical: no sound file in the benchmarks has one.
_DOUBTED, _EXPLAINED = 0.08, 0.05
# That reading must also leave this many times less than the file's own.
_GAIN = 5.0
# A gross slip shows in poor data too. There a reading need only explain more than it leaves.
_ROUGHLY_EXPLAINED = 0.5
# A factor on the damping is gross from here up. Hertz for rad/s is the least of the usual ones.
_GROSS = 5.0
_FEWEST = 8


def unit_faults(hydro: Hydro) -> Iterator[Finding]:
    """The density and gravity against those on Earth, and the mass against the displacement."""
    for name, (lowest, highest, usual, unit) in _ON_EARTH.items():
        if (value := getattr(hydro, name)) is not None and not lowest <= value <= highest:
            message = f"{name} is {value:g} {unit}, which fits no system of units"
            # The option rescales a non-dimensional file, and one whose density is a placeholder.
            option = (f"--{name}", usual) if hydro.format.startswith(("wamit", "bemio")) or value == 1 else ()
            advice = f"Results and [vessel] tables are in SI. Give --{name}, or run the solver in SI."
            yield Finding("units", "warning", hydro.dofs, None, value / float(usual), message, advice, option)
    if hydro.mass is not None and hydro.rho:
        yield from _mass_faults(hydro, np.diag(hydro.mass), hydro.rho)


def _mass_faults(hydro: Hydro, masses: Array, rho: float) -> Iterator[Finding]:
    modes = [mode_of(dof).lower() for dof in hydro.dofs]
    floating = [body for body in hydro.bodies if body.volume and not is_rotation(body.dofs[0])]
    if floating:
        mass = sum(masses[hydro.dofs.index(body.dofs[0])] for body in floating)
        ratio, what = mass / rho / sum(body.volume or 0.0 for body in floating), "that of the displaced water"
        limit = _MASS_OVER_DISPLACEMENT
    elif "heave" in modes and {"surge", "sway"} & set(modes):
        added = np.median(diagonal(hydro.added_mass), axis=0)
        along = [np.equal(modes, mode) for mode in ("surge", "sway", "heave")]
        ratios = [masses[own].sum() / added[own].sum() for own in along if added[own].sum() > 0] or [1.0]
        ratio, what = np.clip(1.0, min(ratios), max(ratios)), "the nearest added mass"
        limit = _MASS_OVER_DISPLACEMENT * _ADDED_OVER_DISPLACED
    else:
        return
    if ratio > 0 and max(ratio, 1 / ratio) > limit:
        message = f"the mass is {ratio:.3g} times {what}"
        advice = "It may be in tonnes, or a placeholder. Give it in kg with --vessel, and check --rho."
        yield Finding("units", "warning", hydro.dofs, None, float(ratio), message, advice)


def wrong_scale(hydro: Hydro) -> Finding | None:
    """Another reading of the frequencies or the damping, if Ogilvie's relation speaks for it."""
    factors, _, own = _ogilvie_fit(hydro)
    if not (own > _DOUBTED).any():
        return None
    return _wrong_column(hydro, own, factors < 0) or _wrong_damping(hydro, own)


def _wrong_column(hydro: Hydro, own: Array, upside_down: Array) -> Finding | None:
    """Periods run against frequencies, so that a positive damping implies the added mass upside down."""
    if np.median(np.sign(diagonal(hydro.damping))) < 0:
        return None
    fits = [(_ogilvie_fit(other)[2], key, text) for other, key, text in _other_columns(hydro)]
    # Frequencies are far more often listed than wavenumbers, and can pass for them.
    rests, column, meaning = fits[int(_typical(fits[1][0]) < _typical(fits[0][0]) / 2)]
    # Junk fits neither reading, and has no vote.
    votes = np.count_nonzero((rests < _ROUGHLY_EXPLAINED) & upside_down)
    if votes <= np.count_nonzero(own < _ROUGHLY_EXPLAINED):
        return None
    message = f"the added mass and damping belong together if the frequency column holds {meaning}"
    option = ("--frequency-column", column) if hydro.format == "wamit" else ()
    advice = f"Read it with {' '.join(option)}." if option else "Mend that column, or its title."
    return Finding("frequency_column", "warning", hydro.dofs, None, 1.0, message, advice, option)


def _wrong_damping(hydro: Hydro, own: Array) -> Finding | None:
    for right, factors, term in _other_dampings(hydro, own):
        factor = float(np.median(factors[right]))
        message = f"the damping B is wrongly scaled: the added mass belongs to {factor:.3g} {term}"
        advice = "No causal model can match both. Check the units, and what the frequency column holds."
        return Finding("damping_scale", "warning", names(hydro, right), None, factor, message, advice)
    return None


def _other_dampings(hydro: Hydro, own: Array) -> Iterator[tuple[Array, Array, str]]:
    """Each term that the added mass belongs to, with the DOFs that show it and every DOF's factor on it."""
    for power, term in ((0, "B"), (1, "w B"), (-1, "B / w")):
        other = replace(hydro, damping=hydro.damping * hydro.omega[:, None, None] ** power)
        factors, rests, _ = _ogilvie_fit(other)
        right = (own > _DOUBTED) & (rests < np.minimum(_EXPLAINED, own / _GAIN))
        if np.count_nonzero(right) > np.count_nonzero(damping_weights(hydro)) / 2:
            yield right, factors, term
    factors, rests, _ = _ogilvie_fit(hydro)
    gross = (rests < _ROUGHLY_EXPLAINED) & ((factors > _GROSS) | (np.abs(factors) < 1 / _GROSS))
    if gross.any() and not (own < _ROUGHLY_EXPLAINED).any():
        yield gross, factors, "B"


def _typical(rests: Array) -> float:
    """Their geometric mean, in which the DOFs with the best data count most."""
    return float(np.exp(np.log(np.nan_to_num(rests, nan=1).clip(1e-12, 1)).mean()))


def _other_columns(hydro: Hydro) -> Iterator[tuple[Hydro, str, str]]:
    """The data if what was taken for periods is something else; the option's word for that, and ours."""
    listed = 2 * np.pi / hydro.omega[::-1]
    deep_water = np.sqrt(listed * (hydro.g or 9.81) / (hydro.length or 1.0))
    swapped = "rad/s in place of periods, or the reverse"
    for omega, column, meaning in ((listed, "omega", swapped), (deep_water, "wavenumber", "wavenumbers")):
        # WAMIT divides the damping by the frequency.
        factor = (omega / hydro.omega[::-1])[:, None, None] if hydro.format == "wamit" else 1.0
        yield Hydro(hydro.dofs, omega, hydro.added_mass[::-1], hydro.damping[::-1] * factor), column, meaning


def _ogilvie_fit(hydro: Hydro) -> Array:
    """Fit A(w) in each DOF's main band by c times Ogilvie's transform of B, plus a + b w^2.

    Those stand for A_inf and the damping above the data. The result is [3, dof]: c, the share of the added
    mass's variation that is left, and that share with c = 1. They are NaN where nothing can be judged.
    """
    omega, weights, damping = hydro.omega, damping_weights(hydro), diagonal(hydro.damping)
    tops = np.minimum(main_band(omega, np.abs(damping) * weights**2, 0.95), 0.8 * omega[-1])
    # In w A, which is what the errors measure.
    curves = omega[:, None] * np.array([diagonal(hydro.added_mass), memory_added_mass(omega, damping)])
    result = np.full((3, len(weights)), np.nan)
    for dof in np.flatnonzero((weights > 0) & (tops >= omega[min(_FEWEST, omega.size) - 1])):
        rows = omega <= tops[dof]
        smooth = np.linalg.qr(omega[rows, None] ** [1, 3])[0]
        data, implied = curves[:, rows, dof] - curves[:, rows, dof] @ smooth @ smooth.T
        factor = data @ implied / max(implied @ implied, 1e-300)
        rests = np.linalg.norm([data - factor * implied, data - implied], axis=1)
        result[:, dof] = factor, *rests / max(np.linalg.norm(data), 1e-300)
    return result
