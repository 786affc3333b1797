"""How the error of a study's candidates falls as one size grows and all else stays."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

_RECIPE = ("method", "variant", "order", "n_t", "options", "passivate", "reduction", "reduced_order")
# An error within this factor of the best at any larger size has nothing left to gain.
_NO_GAIN = 1.1


def convergence(rows: Iterable[Mapping[str, Any]], measure: str) -> list[dict[str, Any]]:
    """One JSON-friendly entry for each series of ranking rows that differ in one size alone.

    An entry has the recipe's fields, and:

    over, sizes, errors
        Which size varies ("n_t", "order" or "reduced_order"), its values ascending, and `measure` at each.
    sufficient
        The smallest size beyond which the error falls by under 10%; None if it still falls at the last.
    observed_order
        For n_t, p in the least-squares fit of error ~ n_t^-p. It drops where the error meets its floor.
    """
    usable = [row for row in rows if row["status"] == "ok" and row.get(measure)]
    entries = []
    for over in ("n_t", "order", "reduced_order"):
        series: dict[str, dict[int, float]] = {}
        for row in usable:
            # A derived model's error says little about its parent's sizes.
            if row.get(over) and (over == "reduced_order" or not row.get("reduction")):
                recipe = {name: None if name == over else row.get(name) for name in _RECIPE}
                series.setdefault(json.dumps(recipe), {})[row[over]] = row[measure]
        for key, points in sorted(series.items()):
            if len(points) > 1:
                entries.append({**json.loads(key), "over": over, **_trend(points, over == "n_t")})
    return entries


def _trend(points: dict[int, float], power_law: bool) -> dict[str, Any]:
    sizes = sorted(points)
    errors = [points[size] for size in sizes]
    enough = (size for k, size in enumerate(sizes[:-1]) if errors[k] <= _NO_GAIN * min(errors[k + 1 :]))
    slope = -float(np.polyfit(np.log(sizes), np.log(errors), 1)[0]) if power_law else None
    return {"sizes": sizes, "errors": errors, "sufficient": next(enough, None), "observed_order": slope}
