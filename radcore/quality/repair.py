"""Mend what is wrong in a solver's data, and say what was changed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from radcore.core.defaults import DEFAULT_TOLERANCE
from radcore.core.errors import InputError
from radcore.core.hydro import Array, Hydro
from radcore.physics.ogilvie import estimate_added_mass_inf
from radcore.physics.scaling import NO_RADIATION
from radcore.quality.consistency import asymmetry, scaled_memory, wrong_limit
from radcore.quality.continuation import continued, without_memory
from radcore.quality.damping_scale import bodies_of, damping_weights, diagonal, listed, names, roughly, span
from radcore.quality.diagnosis import Diagnosis, diagnose
from radcore.quality.scattered import smoothed_damping
from radcore.quality.trust import Gap, Trust

_FEWEST = 4
# Around an unresolved resonance, a sample is not trusted if its damping is below minus this share of
# its |K|. Empirical: the sample on the peak of a moonpool is far below, and those on the flanks are above.
NEGATIVE_SAMPLE = 0.05


@dataclass(frozen=True)
class Change:
    """One repair.

    Attributes
    ----------
    kind
        "spikes", "high_end", "symmetry" or "added_mass_inf": the argument of `repair` that turns it off.
        With `per_dof` there are also "resonance", which `spikes` turns off, and "coupling", which `symmetry`
        does.
    dofs
        The DOFs that were changed, or that were at fault.
    band
        The frequencies changed or not trusted, in rad/s; None for all, or for "resonance", none.
    size
        The fault over the DOF's peak damping. For "symmetry" it is an impedance error; for an A_inf that was
        missing, the estimate's spread; and for a DOF that is left out or uncoupled, its damping over its
        inertial force.
    message
        What was done, for people.
    action
        The same as a keyword: bridged, rebuilt, left_out, weighted_down, uncoupled, symmetrised or estimated.
    """

    kind: str
    dofs: tuple[str, ...]
    band: tuple[float, float] | None
    size: float
    message: str
    action: str = ""


@dataclass(frozen=True)
class Repaired:
    """What `repair` returns.

    Attributes
    ----------
    hydro
        The mended data.
    changes
        What was done to them, in order.
    trust
        Which of them count in a fit's errors, and how far.
    """

    hydro: Hydro
    changes: tuple[Change, ...]
    trust: Trust = field(default_factory=Trust)


def repair(
    hydro: Hydro,
    *,
    spikes: bool = True,
    high_end: bool = True,
    symmetry: bool = True,
    added_mass_inf: bool = True,
    protect: Sequence[tuple[float, float]] = (),
    per_dof: bool = False,
    tolerance: float | None = None,
) -> Repaired:
    """Bridge spikes, drop a broken high end, symmetrise, and supply a missing or inconsistent A_inf.

    Parameters
    ----------
    hydro
        The data as they were read.
    spikes
        Take out spikes, and the scatter of DOFs that radiate little.
    high_end
        Drop the frequencies from which the data break down.
    symmetry
        Average each matrix with its transpose, if the asymmetry alone exceeds the tolerance.
    added_mass_inf
        Estimate A_inf by Ogilvie's relation, if it is missing or does not belong to the data.
    protect
        Bands (LO, HI in rad/s) within which nothing is changed or dropped. Repairs of the whole range would
        put steps in it, so data with a protected frequency are not symmetrised, and keep their scatter.
    per_dof
        Let each DOF keep the band in which its own data are sound, as `fit` does. Beyond that band the result
        holds a smooth continuation instead of the solver's values, and a "high_end" change says where. By
        default all DOFs end where the first one breaks down, so that the result holds no such values.
    tolerance
        Of the fit to come, as a fraction. It matters only if it is below the default of 0.01.

    Returns
    -------
    Repaired
        Clean data come back as they are. The frequencies of the result are the first so many of the data's.

    Raises
    ------
    InputError
        If a protected band is not a pair with 0 <= LO < HI.

    Examples
    --------
    >>> radcore.repair(hydro).changes
    ()
    >>> from dataclasses import replace
    >>> [change.kind for change in radcore.repair(replace(hydro, added_mass_inf=None)).changes]
    ['added_mass_inf']
    """
    protected = _protected(hydro.omega, protect)
    if hydro.omega.size < _FEWEST:
        return Repaired(hydro, ())
    found = diagnose(hydro, protected, mend_scatter=spikes)
    fewest = np.flatnonzero(protected).max(initial=-1) + 1 if high_end else hydro.omega.size
    first = mended(found.peaks.hydro if spikes else hydro, found, per_dof, spikes, symmetry, fewest)
    hydro, changes, given = first.hydro, list(first.changes), hydro.added_mass_inf is not None
    tolerance = min(tolerance or DEFAULT_TOLERANCE, DEFAULT_TOLERANCE)
    if symmetry and not protected.any() and (odd := asymmetry(hydro, first.trust.samples(hydro), tolerance)):
        hydro = _symmetric(hydro)
        text = f"symmetrised the data, as {odd.message}, most in {listed(odd.dofs)}"
        changes.append(Change("symmetry", odd.dofs, None, odd.size, text, "symmetrised"))
    if added_mass_inf and (limit := wrong_limit(hydro, found.obeys_ogilvie)):
        hydro = replace(hydro, added_mass_inf=estimate_added_mass_inf(hydro)[0])
        spread = f"by Ogilvie's relation, with a spread of {roughly(limit.size)} of the peak damping"
        text = f"estimated A_inf, which the data lack, {spread}"
        text = f"replaced A_inf: in {listed(limit.dofs)}, {limit.message}" if given else text
        changes.append(Change("added_mass_inf", limit.dofs, None, limit.size, text, "estimated"))
    return Repaired(hydro, tuple(changes), first.trust)


def mended(
    hydro: Hydro, found: Diagnosis, per_dof: bool, spikes: bool = True, symmetry: bool = True, fewest: int = 0
) -> Repaired:
    """Take the other faults that were `found` from data without spikes. The `fewest` first rows stay."""
    gaps = _gaps(found, fewest, per_dof)
    rows = Trust(tuple(gaps)).samples(hydro).sum(axis=0)
    rows = mass_rows = rows if per_dof else np.full_like(rows, rows.min())
    changes = [_left_out("high_end", gap, hydro.omega, per_dof) for gap in gaps]
    unresolved: list[str] = []
    if spikes:
        mass_rows = np.minimum(rows, found.scattered.first_row)
        if found.scattered.in_damping.any():
            hydro = smoothed_damping(hydro, found.scattered.in_damping, rows)
        changes[:0] = _smoothing_changes(found, rows)
    for peak in found.peaks.unresolved if per_dof and spikes else ():
        if dofs := _reaching(hydro, peak.dofs, peak.frequency, rows):
            # DOFs that are too faint to be searched for peaks feel it too.
            bodies, own = bodies_of(hydro), np.isin(hydro.dofs, dofs)
            shared = names(hydro, own | (damping_weights(hydro) == 0) & np.isin(bodies, bodies[own]))
            text = f"kept the peak at {peak.frequency:.3g} rad/s in {listed(dofs)}, a real resonance that"
            text += " the mesh fails to resolve, and weighted it down so that it does not set the scale"
            changes.append(Change("resonance", shared, None, peak.size, text, "weighted_down"))
            unresolved += shared
            if gap := _negative_part(hydro, Gap(dofs, peak.band, peak.size, "its damping is negative")):
                hydro, gaps = _bridged(hydro, gap), [*gaps, gap]
                changes.append(_left_out("resonance", gap, hydro.omega))
    if rows.max() < hydro.omega.size:
        hydro = hydro.at(np.arange(rows.max()))
    if mass_rows.min() < hydro.omega.size:
        hydro = continued(hydro, rows, mass_rows)
    for gap in found.junk_couplings if per_dof and symmetry else ():
        own = np.isin(hydro.dofs, gap.dofs)
        hydro = without_memory(hydro, own[:, None] != own)
        text = f"uncoupled the radiation of {gap.dofs[0]} from the other DOFs, as {gap.reason}"
        changes.append(Change("coupling", gap.dofs, None, gap.size, text, "uncoupled"))
    return Repaired(hydro, tuple(changes), Trust(tuple(gaps), tuple(unresolved)))


def _protected(omega: Array, bands: Sequence[tuple[float, float]]) -> Array:
    rows = np.zeros(omega.size, dtype=bool)
    for band in bands:
        if np.shape(band) != (2,) or not 0 <= band[0] < band[1]:
            raise InputError(f"{band} is no band", "Give pairs with 0 <= LO < HI, in rad/s.", place="protect")
        rows |= (omega >= band[0] * (1 - 1e-5)) & (omega <= band[1] * (1 + 1e-5))
    return rows


def _gaps(found: Diagnosis, fewest: int, per_dof: bool) -> list[Gap]:
    """From where each DOF is left out. The `fewest` first frequencies are kept."""
    hydro = found.peaks.hydro
    omega = hydro.omega[fewest:]
    if not omega.size:
        return []
    ends = [replace(end, band=span(omega[omega >= end.band[0]])) for end in found.ends]
    if not per_dof:
        dofs = tuple(dof for dof in hydro.dofs for end in ends if dof in end.dofs)
        return [Gap(dofs, end.band, max(each.size for each in ends), end.reason) for end in ends[:1]]
    whole = list(found.junk) if fewest == 0 else []
    rows = Trust((*whole, *ends)).samples(hydro).sum(axis=0)
    # A DOF that is too faint to be judged ends where the first of its body does.
    faint, bodies = (damping_weights(hydro) == 0) & (rows > 0), bodies_of(hydro)
    rows[faint] = [rows[(bodies == body) & (rows > 0)].min() for body in bodies[faint]]
    for row in np.unique(rows[faint & (rows < hydro.omega.size)]):
        dofs = names(hydro, faint & (rows == row))
        ends.append(Gap(dofs, span(hydro.omega[row:]), 0.0, "too little radiates to judge"))
    # With no damping there is no memory, so whatever the added mass still does is noise.
    silent = (damping_weights(hydro, NO_RADIATION) == 0) & (rows > 0) & (fewest == 0)
    if silent.any() and (silent := silent & scaled_memory(hydro, Trust(tuple(ends)).samples(hydro))[1]).any():
        whole.append(Gap(names(hydro, silent), span(omega), 0.0, "its damping is round-off"))
    return whole + ends


def _left_out(kind: str, gap: Gap, omega: Array, per_dof: bool = True) -> Change:
    (low, high), dofs = gap.band, listed(gap.dofs) if per_dof else "all DOFs"
    text = f"left out {dofs} from {low:.3g} rad/s up, where {gap.reason}"
    if high < omega[-1]:
        text = f"left out {dofs} from {low:.3g} to {high:.3g} rad/s, where {gap.reason}"
    elif low == omega[0]:
        text = f"dropped all the damping of {dofs}, as {gap.reason}; it keeps a constant added mass"
    return Change(kind, gap.dofs, gap.band, gap.size, text, "left_out")


def _reaching(hydro: Hydro, dofs: tuple[str, ...], frequency: float, rows: Array) -> tuple[str, ...]:
    """Those of `dofs` whose kept rows reach the frequency."""
    return names(hydro, np.isin(hydro.dofs, dofs) & (rows > np.searchsorted(hydro.omega, frequency)))


def _smoothing_changes(found: Diagnosis, rows: Array) -> Iterator[Change]:
    hydro = found.peaks.hydro
    for spike in found.peaks.spikes:
        if dofs := _reaching(hydro, spike.dofs, spike.band[0], rows):
            text = f"removed a spike at {spike.frequency:.3g} rad/s from {listed(dofs)}"
            text += f" ({roughly(spike.size)} of the peak damping)"
            yield Change("spikes", dofs, spike.band, spike.size, text, "bridged")
    for gap in found.scattered.gaps:
        if _reaching(hydro, gap.dofs, gap.band[0], rows):
            band = gap.band[0], float(hydro.omega[rows[hydro.dofs.index(gap.dofs[0])] - 1])
            text = f"rebuilt the added mass of {gap.dofs[0]} from its damping, from {band[0]:.3g} rad/s up"
            yield Change("spikes", gap.dofs, band, gap.size, f"{text}: {gap.reason}", "rebuilt")


def _negative_part(hydro: Hydro, near: Gap) -> Gap | None:
    """Of the samples around a real resonance that the mesh fails to resolve."""
    inertial = 1j * hydro.omega[:, None] * np.median(diagonal(hydro.added_mass), axis=0)
    memory = (diagonal(hydro.impedance) - inertial) * damping_weights(hydro) ** 2
    wrong = ~Trust((near,)).samples(hydro) & (memory.real < -NEGATIVE_SAMPLE * np.maximum(np.abs(memory), 1))
    rows, dofs = wrong.any(axis=1), names(hydro, wrong.any(axis=0))
    return replace(near, dofs=dofs, band=span(hydro.omega[rows])) if dofs else None


def _bridged(hydro: Hydro, gap: Gap) -> Hydro:
    """With the damping in the gap replaced by the mean of its two sides."""
    (first, last), own = np.searchsorted(hydro.omega, gap.band), np.isin(hydro.dofs, gap.dofs)
    damping, entries = hydro.damping.copy(), own[:, None] | own
    sides = damping[[max(first - 1, 0), min(last + 1, hydro.omega.size - 1)]]
    damping[first : last + 1, entries] = sides.mean(axis=0)[entries]
    return replace(hydro, damping=damping)


def _symmetric(hydro: Hydro) -> Hydro:
    matrices = {name: getattr(hydro, name) for name in ("added_mass", "damping", "added_mass_inf")}
    return replace(hydro, **{name: (own + own.mT) / 2 for name, own in matrices.items() if own is not None})
