"""The cases' mean power in one sea, and what the machines of a farm gain or lose by their neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from radcore.assess.cases.case import Case
from radcore.assess.power import Absorber
from radcore.assess.sea_check import default_sea
from radcore.core.hydro import mode_of
from radcore.core.machine import Machine
from radcore.physics.spectra import USUAL_GAMMA

# Power goes as the square of the height, so one significant height, in m, serves all.
HEIGHT = 1.0
# A case with fewer frequencies than this is filled in through its model, as a spline would miss resonances.
_SPARSE, _PARTS = 60, 4
# The share of the sea's energy that a case's frequencies must hold.
_COVERED = 0.8


@dataclass(frozen=True)
class Power:
    """A case's mean power in W, and its interaction factor: that over its machines' power when alone."""

    mean: float | None = None
    interaction_factor: float | None = None
    reason: str | None = None


def usual_period(case: Case) -> float:
    """The middle of the seas that the study names, or else where the bodies radiate most; in s."""
    seas = case.problem.settings.seas
    return float(f"{np.sqrt(seas[0] * seas[1]) if seas else default_sea(case.problem).tp:.3g}")


def has_take_off(case: Case) -> bool:
    return case.problem.machine is not None and bool(case.problem.machine.dampers.any())


def mean_power(case: Case, period: float) -> Power:
    """In a JONSWAP sea of that peak period."""
    machine = case.problem.machine
    if machine is None or not has_take_off(case):
        return Power(reason="it has no take-off, and so no power")
    if why := case.problem.reference.why_no_rao:
        return Power(reason=f"it has no power, as {why}")
    if (count := case.omega.size) < _SPARSE:
        rows = np.arange(_PARTS * (count - 1) + 1) / _PARTS
        case = case.with_data(case.at(np.interp(rows, np.arange(count), case.omega)))
    absorber = Absorber.of(case.problem, machine)
    weights = absorber.sea_weights(np.array([period]), USUAL_GAMMA)
    if weights.sum() < _COVERED:
        return Power(reason=f"it has no power, as its frequencies miss much of a sea of Tp {period:g} s")
    return Power(float(HEIGHT**2 / 16 * absorber.powers(weights).sum()))


def powers(cases: Sequence[Case], period: float) -> dict[Case, Power]:
    """A farm's interaction factor takes the last case that has one of its machines alone."""
    found = {case: mean_power(case, period) for case in cases}
    farms = {case: _layout(own) for case in cases if (own := case.problem.machine) and found[case].mean}
    has_farm = any(count > 1 for count, _ in farms.values())
    alone = {unit: found[case].mean for case, (count, unit) in farms.items() if count == 1}
    for case, (count, unit) in farms.items():
        if count > 1 and (single := alone.get(unit)):
            found[case] = replace(found[case], interaction_factor=(found[case].mean or 0) / (count * single))
        elif count > 1:
            found[case] = replace(
                found[case], reason="an interaction factor needs a case with one such machine"
            )
        elif has_farm:
            found[case] = replace(found[case], interaction_factor=1.0)
    return found


def _layout(machine: Machine) -> tuple[int, tuple[object, ...]]:
    """How many machines there are, and one machine's modes and take-offs; or all, if they are not alike."""
    count = len(machine.take_offs_by_group())
    modes = [mode_of(dof).lower() for dof in machine.coordinates]
    take_offs = zip(machine.dampers.tolist(), machine.springs.tolist(), strict=True)
    parts: list[list[Any]] = [sorted(modes), sorted(take_offs)]
    alike = all(sorted(part[::count] * count) == part for part in parts)
    return count, tuple(tuple(part[:: count if alike else 1]) for part in parts)
