"""Mend what the audit finds, and say what was changed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from radcore.hydro import Hydro
from radcore.prepare.ogilvie import estimate_added_mass_inf


@dataclass(frozen=True)
class Change:
    kind: str
    dofs: tuple[str, ...]
    band: tuple[float, float] | None
    size: float
    message: str


@dataclass(frozen=True)
class Repaired:
    hydro: Hydro
    changes: tuple[Change, ...]


def repair(
    hydro: Hydro,
    *,
    spikes: bool = True,
    high_end: bool = True,
    symmetry: bool = True,
    added_mass_inf: bool = True,
    protect: Sequence[tuple[float, float]] = (),
) -> Repaired:
    if added_mass_inf and hydro.added_mass_inf is None:
        change = Change("added_mass_inf", hydro.dofs, None, 0.0, "estimated A_inf, which the file lacks")
        return Repaired(replace(hydro, added_mass_inf=estimate_added_mass_inf(hydro)[0]), (change,))
    return Repaired(hydro, ())
