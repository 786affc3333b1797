"""The library's values as records, and back. Changing a layout here changes the store's format."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from scipy import sparse

from radcore.core.model import Certificate, RadiationModel
from radcore.identify.pairs import PairFit
from radcore.prepare.problem import Problem
from radcore.quality.repair import Change
from radcore.quality.trust import Gap, Trust
from radcore.tasks.store.records import Labelled, Record
from radcore.tasks.store.values import field_values, from_facts, to_facts

MATRIX = ("force", "motion")
# What a problem derives from its data is stored too, so that every worker and later version sees the same.
_DERIVED = ("bandwidth", "duration", "n_t", "added_mass_inf", "pairs")
# The fields of a model that have arrays of their own; any others go among its facts.
_MODEL_MATRICES = ("sparse_abc", "D", "added_mass_inf", "dofs", "certificate")
_FORMAT_1_ARRAYS = (
    *("omega", "headings", "added_mass", "damping", "excitation"),
    *("added_mass_inf", "mass", "stiffness", "linear_damping"),
)


def pack_problem(problem: Problem) -> Record:
    """Without the data's source and notes, which belong to a run: a moved file is the same input."""
    arrays: dict[str, Labelled] = {}
    facts = {"problem": to_facts(problem, "problem", arrays)}
    for hydro in filter(None, (facts["problem"]["hydro"], facts["problem"]["raw"])):
        del hydro["source"], hydro["notes"]
    facts["derived"] = to_facts({name: getattr(problem, name) for name in _DERIVED}, "derived", arrays)
    if problem.reference.rao is not None:
        # For the ranking's dataset. Solved anew it would differ by round-off, and no run could share it.
        arrays["rao_reference"] = (("omega", "dof"), problem.reference.rao)
    return Record(facts, arrays)


def unpack_problem(record: Record, source: str = "", notes: Sequence[str] = ()) -> Problem:
    facts = record.facts if "problem" in record.facts else _from_format_1(record)
    values = field_values(Problem, facts["problem"], record)
    for name in ("hydro", "raw"):
        if values[name] is not None:
            values[name] = replace(values[name], source=source, notes=tuple(notes))
    values.setdefault("trust", _trust_of(values["changes"]))
    problem = Problem(**values)
    for name, value in from_facts(dict, facts["derived"], record).items():
        # This fills the cached property, which a frozen dataclass does not let us assign.
        object.__setattr__(problem, name, value)
    return problem


def _trust_of(changes: Sequence[Change]) -> Trust:
    """Formats 1 and 2 kept only the log of the repairs."""
    left_out = (change for change in changes if change.kind in ("high_end", "resonance"))
    gaps = tuple(Gap(own.dofs, own.band, own.size, own.message) for own in left_out if own.band)
    return Trust(gaps, tuple(dof for own in changes if own.kind == "resonance" for dof in own.dofs))


def _from_format_1(record: Record) -> dict[str, Any]:
    """There, arrays were found by their names, and the derived values stood beside the problem's."""

    def hydro(facts: Mapping[str, Any], prefix: str) -> dict[str, Any]:
        held = {name: {"array": prefix + name} for name in _FORMAT_1_ARRAYS if prefix + name in record.arrays}
        depth = np.inf if facts["water_depth"] == "inf" else facts["water_depth"]
        return {**facts, **held, "water_depth": depth}

    old = record.facts
    return {
        "problem": {
            "hydro": hydro(old["hydro"], ""),
            "raw": old["raw"] and hydro(old["raw"], "raw_"),
            "settings": old["settings"],
            "changes": old["changes"],
        },
        "derived": {
            **{name: old[name] for name in ("bandwidth", "duration", "n_t")},
            "added_mass_inf": {"array": "kernel_added_mass_inf"},
            "pairs": {"array": "pairs"},
        },
    }


def pack_fits(fits: Sequence[PairFit]) -> Record:
    """Poles and residues of all the pairs, end to end."""
    modes = [np.array([fit.poles, fit.residues], dtype=complex) for fit in fits]
    facts = {
        "modes": [len(fit.poles) for fit in fits],
        "feedthrough": [float(fit.feedthrough) for fit in fits],
        "added_mass": [float(fit.added_mass) for fit in fits],
    }
    return Record(facts, {"modes": (("pole_residue", "mode"), np.hstack(modes))})


def unpack_fits(record: Record) -> list[PairFit]:
    facts = record.facts
    modes = np.split(record["modes"], np.cumsum(facts["modes"])[:-1], axis=1)
    parts = zip(modes, facts["feedthrough"], facts["added_mass"], strict=True)
    return [PairFit(own[0], own[1], direct, added) for own, direct, added in parts]


def pack_model(model: RadiationModel, details: Mapping[str, Any] | None = None) -> Record:
    """The nonzero entries of [[A, B], [C, D]]."""
    a, b, c = model.sparse_abc
    system = sparse.block_array([[a, b], [c, sparse.csr_array(model.D)]], format="coo")
    arrays: dict[str, Labelled] = {
        "position": (("row_column", "entry"), np.array(system.coords, dtype=np.int32)),
        "value": (("entry",), system.data),
        "added_mass_inf": (MATRIX, model.added_mass_inf),
    }
    if model.certificate is not None:
        arrays["P"] = (("costate", "state"), np.asarray(model.certificate.P))
        arrays["L"] = (("loss", "state"), np.asarray(model.certificate.L))
    others = {f.name: getattr(model, f.name) for f in fields(model) if f.name not in _MODEL_MATRICES}
    facts = {"states": model.states, "dofs": model.dofs, "details": details}
    return Record({**facts, "model": to_facts(others, "model", arrays)}, arrays)


def unpack_model(record: Record) -> RadiationModel:
    n, dofs = record.facts["states"], record.facts["dofs"]
    system = sparse.csr_array((record["value"], tuple(record["position"])), shape=(n + len(dofs),) * 2)
    top, bottom = system[:n], system[n:]
    proof = Certificate(record["P"], record["L"]) if "P" in record.arrays else None
    matrices = top[:, :n], top[:, n:], bottom[:, :n], bottom[:, n:].toarray()
    others = field_values(RadiationModel, record.facts.get("model", {}), record)
    return RadiationModel(*matrices, record["added_mass_inf"], dofs, proof, **others)
