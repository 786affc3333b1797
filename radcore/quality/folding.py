"""Dozens of like repairs or findings as one line. The JSON and the store keep each of them."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

from radcore.quality.damping_scale import listed
from radcore.quality.finding import Finding
from radcore.quality.repair import Change

Item = TypeVar("Item", Change, Finding)

# Findings are what `inspect` is run for, so more of them are listed.
MOST_LISTED = {Change: 3, Finding: 7}


def folded(items: Iterable[Item]) -> list[Item]:
    """The items, with more than `MOST_LISTED` alike in kind and cure made one, which quotes the largest."""
    groups: dict[tuple[str, str], list[Item]] = {}
    for item in items:
        cure = item.advice if isinstance(item, Finding) else item.action
        groups.setdefault((item.kind, cure), []).append(item)
    return [
        each
        for group in groups.values()
        for each in (group if len(group) <= MOST_LISTED[type(group[0])] else [_one(group)])
    ]


def _one(group: list[Item]) -> Item:
    largest = max(group, key=lambda item: item.size)
    dofs = tuple(dict.fromkeys(dof for item in group for dof in item.dofs))
    bands = [item.band for item in group if item.band]
    band = (min(low for low, _ in bands), max(high for _, high in bands)) if bands else None
    where = "" if band is None else f", between {band[0]:.3g} and {band[1]:.3g} rad/s"
    message = f"{largest.message}; and {len(group) - 1} more like it{where}, in {listed(dofs)}"
    return replace(largest, dofs=dofs, band=band, message=message)
