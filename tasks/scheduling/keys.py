"""The keys of results: digests of the input's bytes, the settings and the algorithms' versions.

No computed number goes into a key, since round-off differs between processors and libraries.
"""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import radcore
from radcore import __version__
from radcore.prepare.problem import Problem
from radcore.tasks.store.packing import pack_problem, unpack_problem
from radcore.tasks.store.records import Record, content_digest, digest
from radcore.tasks.store.zarr_store import Store

# Every key starts with this many hexadecimal digits of its problem's, by which a prune knows them.
_TAG = 12
# Arrays that differ by less than this share of their peak differ by round-off. It is well above what a
# repair's least squares can make of it, and well below any tolerance of a fit.
_ROUND_OFF = 1e-6


def problem_tag(key: str) -> str:
    """The same for a problem's key and the keys of all results that are computed from it."""
    return key.partition("/")[2][:_TAG]


def result_key(kind: str, origin: str, *parts: Any) -> str:
    """The key of what is computed from the result with key `origin`, in the way that `parts` describe."""
    return f"{kind}/{problem_tag(origin)}{digest(kind, origin, *parts)[_TAG // 2 :]}"


@cache
def code_digest() -> str:
    """Of the library's source, which may change while its version does not."""
    package = Path(radcore.__file__).parent
    own = (file for file in package.rglob("*.py") if file.parts[len(package.parts)] not in ("flows", "tasks"))
    return digest(__version__, *(file.read_bytes() for file in sorted(own)))


def keyed_problem(store: Store | None, problem: Problem, recipe: Any) -> tuple[str, Problem]:
    """The problem's key, and the problem as the store already has it, if it does.

    `recipe` has the digest of the input's bytes and every setting that shaped the problem. Should the store
    hold other data under that key, as it would if a file changed while it was read, those are not reused.
    """
    key, fresh = f"problems/{digest(__version__, recipe)}", pack_problem(problem)
    stored = store.find(key) if store else None
    if stored is None:
        return key, problem
    if _same_but_for_round_off(stored, fresh):
        return key, unpack_problem(stored, problem.hydro.source, problem.hydro.notes)
    return f"problems/{digest(key, content_digest(fresh))}", problem


def _same_but_for_round_off(stored: Record, fresh: Record) -> bool:
    if stored.arrays.keys() != fresh.arrays.keys():
        return False
    for name in fresh.arrays:
        old, new = (np.nan_to_num(1.0 * record[name]) for record in (stored, fresh))
        if old.shape != new.shape or np.any(np.abs(old - new) > _ROUND_OFF * np.abs(new).max(initial=0)):
            return False
    return True
