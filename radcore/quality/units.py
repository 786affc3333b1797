"""Slips in units, which laws that need no geometry give away."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from radcore.core.hydro import Array, Hydro, is_rotation
from radcore.physics.ogilvie import memory_added_mass
from radcore.quality.damping_scale import damping_weights, diagonal, main_band, names
from radcore.quality.finding import Finding

# From light oil to the Dead Sea, and from the equator to a rounded 10. Each with the value to suggest.
_ON_EARTH = {"rho": (800.0, 1300.0, "1025", "kg/m^3"), "g": (9.7, 10.0, "9.81", "m/s^2")}
# A tension-leg platform weighs over a tenth of what it displaces, and a solid steel body under ten times it.
_MASS_OVER_DISPLACEMENT = 10.0
# Shares of the added mass's variation that the damping leaves unexplained: from which another reading of the
# file is looked for, and up to which one is right. Empirical: no sound file in the benchmarks has one.
_DOUBTED, _EXPLAINED = 0.08, 0.05
# That reading must also leave this many times less than the file's own.
_GAIN = 5.0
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
    floating = [body for body in hydro.bodies if body.volume and not is_rotation(body.dofs[0])]
    if floating and hydro.mass is not None and hydro.rho:
        mass = sum(np.diag(hydro.mass)[hydro.dofs.index(body.dofs[0])] for body in floating)
        ratio = float(mass / hydro.rho / sum(body.volume or 0.0 for body in floating))
        if ratio > 0 and max(ratio, 1 / ratio) > _MASS_OVER_DISPLACEMENT:
            message = f"the mass is {ratio:.3g} times that of the displaced water"
            advice = "It may be in tonnes, or a placeholder. Give it in kg with --vessel, and check --rho."
            yield Finding("units", "warning", hydro.dofs, None, ratio, message, advice)


def wrong_scale(hydro: Hydro) -> Finding | None:
    """Another reading of the frequencies or the damping, if Ogilvie's relation holds for it in most DOFs."""
    own, half = np.nan_to_num(_ogilvie_fit(hydro)[2]), np.count_nonzero(damping_weights(hydro)) / 2
    if np.count_nonzero(own > _DOUBTED) <= half:
        return None
    # These come first, as swapping period and frequency also looks like a damping of the wrong sign.
    fits = [(np.nan_to_num(_ogilvie_fit(h)[2], nan=1), key, text) for h, key, text in _other_columns(hydro)]
    # Frequencies are far more often listed than wavenumbers, and can pass for them.
    rests, column, meaning = fits[int(np.count_nonzero(fits[1][0] < fits[0][0] / 2) > half)]
    if np.count_nonzero(rests < np.minimum(own, 1) / _GAIN) > half:
        message = f"the added mass and damping belong together if the frequency column holds {meaning}"
        option = ("--frequency-column", column) if hydro.format == "wamit" else ()
        advice = f"Read it with {' '.join(option)}." if option else "Mend that column, or its title."
        return Finding("frequency_column", "warning", hydro.dofs, None, 1.0, message, advice, option)
    for power, term in ((0, "B"), (1, "w B"), (-1, "B / w")):
        other = replace(hydro, damping=hydro.damping * hydro.omega[:, None, None] ** power)
        factors, rests, _ = _ogilvie_fit(other)
        if np.count_nonzero(right := (own > _DOUBTED) & (rests < np.minimum(_EXPLAINED, own / _GAIN))) > half:
            factor = float(np.median(factors[right]))
            message = f"the damping B is wrongly scaled: the added mass belongs to {factor:.3g} {term}"
            advice = "No causal model can match both. Check the units, and what the frequency column holds."
            return Finding("damping_scale", "warning", names(hydro, right), None, factor, message, advice)
    return None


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
