"""The table of identification methods. A new method is one module and one row here."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from radcore.core.candidate import Candidate, Option
from radcore.core.errors import InputError
from radcore.core.model import RadiationModel
from radcore.identify import (
    hsvd,
    impulse_fit,
    levy,
    mimo_hsvd,
    mimo_pem,
    moment_matching,
    orders,
    pem,
    prony,
    response,
    triangular_hsvd,
)
from radcore.identify.pairs import Pair, PairFit
from radcore.identify.passive import method as passive
from radcore.prepare.problem import Problem
from radcore.prepare.subtasks import Runner
from radcore.prepare.weights import WEIGHTS

MAX_STATES = 600_000


def _states(problem: Problem, candidate: Candidate) -> int:
    if method(candidate.method).joint:
        return candidate.order or 10 * int(problem.reference.radiates.sum())
    entries = 2 * len(problem.pairs) - int((problem.pairs[:, 0] == problem.pairs[:, 1]).sum())
    return (
        entries * (candidate.order or orders.HIGHEST) * (2 if candidate.variant in hsvd.SPLIT_VARIANTS else 1)
    )


def _too_large(problem: Problem, candidate: Candidate) -> str | None:
    states = method(candidate.method).states(problem, candidate)
    return f"it would have about {states} states (limit {MAX_STATES})" if states > MAX_STATES else None


def _ram(problem: Problem, candidate: Candidate) -> int:
    samples = max(candidate.n_t or 0, problem.hydro.omega.size)
    return 100 * samples * (candidate.order or 20) + 1000 * _states(problem, candidate)


@dataclass(frozen=True)
class Method:
    """One way to a model. Exactly one of `per_pair` and `joint` is set.

    Attributes
    ----------
    per_pair
        Fits one pair for several candidates of this method and one n_t, so that they can share work.
    joint
        Fits all DOFs at once.
    distributed
        The same as `joint`, for a method that can hand its subtasks to a runner.
    orders
        The orders to try when the user names none; None among them lets the method choose.
    options
        The type or parser of each option that it takes, or the words that it may be.
    default_options
        Those that follow from the data, and so belong in the candidate's id.
    automatic_order
        Whether it takes an order of None. If not, the default is the last of `orders`.
    passive
        Whether its models are passive by construction.
    states, too_large, ram
        Known before fitting: an upper estimate of the model's states, why it is out of reach (or None),
        and roughly the bytes that one task needs.
    in_default_grid
        Whether a study with no list of methods runs it.
    version
        Raised whenever results change, so that stored ones are not reused.
    """

    orders: Callable[[Problem], Sequence[int | None]]
    per_pair: Callable[[Pair, Sequence[Candidate]], list[PairFit]] | None = None
    joint: Callable[[Problem, Candidate], RadiationModel] | None = None
    distributed: Callable[[Problem, Candidate, Runner], RadiationModel] | None = None
    uses_n_t: bool = False
    variants: tuple[str, ...] = ()
    default_variant: str | None = None
    options: Mapping[str, Callable[..., Option] | tuple[str, ...]] = field(default_factory=dict)
    default_options: Callable[[Problem], Mapping[str, Option]] = lambda _: {}
    automatic_order: bool = False
    passive: bool = False
    states: Callable[[Problem, Candidate], int] = _states
    too_large: Callable[[Problem, Candidate], str | None] = _too_large
    ram: Callable[[Problem, Candidate], int] = _ram
    in_default_grid: bool = False
    version: int = 1


_KERNEL: dict[str, Any] = {"uses_n_t": True, "automatic_order": True, "options": orders.KERNEL_OPTIONS}
_RESPONSE: dict[str, Any] = {"automatic_order": True, "options": response.OPTIONS | orders.FIT_OPTIONS}

METHODS: dict[str, Method] = {
    "passive": Method(
        orders=passive.orders,
        distributed=passive.identify,
        joint=passive.identify,
        options={"tolerance": float, "pair_tolerance": float},
        automatic_order=True,
        passive=True,
        states=passive.states,
        too_large=passive.too_large,
        ram=passive.ram,
        in_default_grid=True,
        version=5,
    ),
    "hsvd": Method(
        orders=lambda _: (4, 10, 20),
        per_pair=hsvd.identify,
        variants=hsvd.VARIANTS,
        default_variant="SSM2",
        in_default_grid=True,
        **_KERNEL,
    ),
    "prony": Method(orders=lambda _: (4, 8, 12), per_pair=prony.identify, in_default_grid=True, **_KERNEL),
    "impulse_fit": Method(orders=lambda _: (4, 8, 12), per_pair=impulse_fit.identify, **_KERNEL),
    "levy": Method(orders=lambda _: (4, 8, 12), per_pair=levy.identify, **_RESPONSE),
    "iterated_levy": Method(orders=lambda _: (4, 8, 12), per_pair=levy.identify_iterated, **_RESPONSE),
    "pem": Method(orders=lambda _: (4, 8, 12), per_pair=pem.identify, in_default_grid=True, **_RESPONSE),
    "mimo_hsvd": Method(
        orders=mimo_hsvd.orders,
        joint=mimo_hsvd.identify,
        uses_n_t=True,
        too_large=mimo_hsvd.too_large,
        ram=mimo_hsvd.ram,
    ),
    "triangular_hsvd": Method(
        orders=triangular_hsvd.orders,
        joint=triangular_hsvd.identify,
        uses_n_t=True,
        too_large=triangular_hsvd.too_large,
        ram=triangular_hsvd.ram,
    ),
    "mimo_pem": Method(
        orders=mimo_hsvd.orders,
        joint=mimo_pem.identify,
        options=response.OPTIONS,
        too_large=mimo_pem.too_large,
        ram=mimo_pem.ram,
    ),
    "moment_matching": Method(
        orders=lambda _: (None,),
        joint=moment_matching.identify,
        options={"frequencies": moment_matching.frequency_list, "weights": WEIGHTS},
        default_options=moment_matching.default_options,
        automatic_order=True,
        states=moment_matching.states,
        in_default_grid=True,
    ),
}


def method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"there is no method {name!r}", f"Choose from {', '.join(METHODS)}.")
    return METHODS[name]
