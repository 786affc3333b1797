"""Frozen dataclasses as JSON facts and arrays, and back. Every field is stored, by its name."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from radcore.core.errors import InputError
from radcore.tasks.store.records import Labelled, Record, unlabelled

_type_hints = cache(get_type_hints)


def to_facts(value: Any, name: str, arrays: dict[str, Labelled]) -> Any:
    """The value as JSON. Each array within it goes into `arrays`, under a name that starts with `name`."""
    if isinstance(value, np.ndarray):
        arrays[name] = unlabelled(name, value)
        return {"array": name}
    if isinstance(value, np.generic):
        value = value.item()
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: to_facts(item, f"{name}.{key}", arrays) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [to_facts(item, f"{name}.{index}", arrays) for index, item in enumerate(value)]
    if isinstance(value, float) and not math.isfinite(value):
        # JSON has no infinity, and deep water is not an unknown depth.
        return {"float": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    raise TypeError(f"{name} is a {type(value).__name__}, which a store cannot hold")


def from_facts(annotation: Any, facts: Any, record: Record) -> Any:
    """The value of that type from which `to_facts` made `facts`. A field that they lack takes its default."""
    if not isinstance(facts, dict | list):
        return facts
    if isinstance(facts, dict) and list(facts) == ["array"]:
        return record[facts["array"]]
    if isinstance(facts, dict) and list(facts) == ["float"]:
        return float(facts["float"])
    if get_origin(annotation) in (Union, UnionType):
        annotation = next(kind for kind in get_args(annotation) if kind is not NoneType)
    members = get_args(annotation) or (Any,)
    if isinstance(facts, list):
        alike = len(members) == 1 or members[-1] is ...
        kinds = [members[0]] * len(facts) if alike else members
        return tuple(from_facts(kind, item, record) for kind, item in zip(kinds, facts, strict=True))
    if isinstance(annotation, type) and is_dataclass(annotation):
        return annotation(**field_values(annotation, facts, record))
    return {key: from_facts(members[-1], item, record) for key, item in facts.items()}


def field_values(kind: type, facts: Mapping[str, Any], record: Record) -> dict[str, Any]:
    """Those fields of a dataclass that `facts` hold."""
    annotations = _type_hints(kind)
    if unknown := facts.keys() - annotations.keys():
        cause = f"the store has a {kind.__name__} with {min(unknown)!r}, which this radcore does not know"
        raise InputError(cause, "Upgrade radcore.")
    return {name: from_facts(annotations[name], item, record) for name, item in facts.items()}
