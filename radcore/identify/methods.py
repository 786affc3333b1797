"""The table of identification methods. A new method is one module and one row here."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any

from radcore.candidate import Candidate, Option
from radcore.errors import InputError
from radcore.identify import (
    hsvd,
    impulse_fit,
    levy,
    mimo_hsvd,
    mimo_pem,
    orders,
    pem,
    prony,
    response,
    triangular_hsvd,
)
from radcore.identify.pairs import Pair, PairFit
from radcore.identify.passive import method as passive
from radcore.model import RadiationModel
from radcore.prepare.problem import Problem
from radcore.reduce.schemes import scheme

MAX_STATES = 600_000
MAX_PAIR_ORDER = 200
MAX_N_T = 200_000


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


def _memory(problem: Problem, candidate: Candidate) -> int:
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
    orders
        The orders to try when the user names none; None among them lets the method choose.
    options
        The type of each option that it takes, or the words that it may be.
    automatic_order
        Whether it takes an order of None. If not, the default is the last of `orders`.
    passive
        Whether its models are passive by construction.
    states, too_large, memory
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
    uses_n_t: bool = False
    variants: tuple[str, ...] = ()
    default_variant: str | None = None
    options: Mapping[str, type | tuple[str, ...]] = field(default_factory=dict)
    automatic_order: bool = False
    passive: bool = False
    states: Callable[[Problem, Candidate], int] = _states
    too_large: Callable[[Problem, Candidate], str | None] = _too_large
    memory: Callable[[Problem, Candidate], int] = _memory
    in_default_grid: bool = False
    version: int = 1


_KERNEL: dict[str, Any] = {"uses_n_t": True, "automatic_order": True, "options": orders.KERNEL_OPTIONS}
_RESPONSE: dict[str, Any] = {"automatic_order": True, "options": response.OPTIONS | orders.FIT_OPTIONS}

METHODS: dict[str, Method] = {
    "passive": Method(
        orders=passive.orders,
        joint=passive.identify,
        options={"tolerance": float},
        automatic_order=True,
        passive=True,
        too_large=passive.too_large,
        memory=passive.memory,
        in_default_grid=True,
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
        memory=mimo_hsvd.memory,
    ),
    "triangular_hsvd": Method(
        orders=triangular_hsvd.orders,
        joint=triangular_hsvd.identify,
        uses_n_t=True,
        too_large=triangular_hsvd.too_large,
        memory=triangular_hsvd.memory,
    ),
    "mimo_pem": Method(
        orders=mimo_hsvd.orders,
        joint=mimo_pem.identify,
        options=response.OPTIONS,
        too_large=mimo_pem.too_large,
        memory=mimo_pem.memory,
    ),
}


def method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"there is no method {name!r}", f"Choose from {', '.join(METHODS)}.")
    return METHODS[name]


def validate(candidate: Candidate) -> Candidate:
    """The checks and defaults of `complete` that need no data."""
    name, chosen = candidate.method, method(candidate.method)
    variant = chosen.default_variant if candidate.variant is None else candidate.variant
    spelled = {known.lower(): known for known in chosen.variants}.get(str(variant).lower())
    if variant is not None and spelled is None:
        remedy = f"Choose from {', '.join(chosen.variants)}." if chosen.variants else "Leave it out."
        raise InputError(f"{name} has no variant {variant!r}", remedy, place="variant")
    if candidate.n_t is not None and not chosen.uses_n_t:
        raise InputError(f"{name} does not fit the kernel", "Leave it out.", place="n_t")
    if (candidate.reduction is None) != (candidate.reduced_order is None):
        raise InputError("a reduction and its order go together", "Give both or neither.", place="reduction")
    choosers = [key for key, _ in candidate.options if key in orders.KERNEL_OPTIONS and key in chosen.options]
    if chosen.per_pair and len(choosers) + (candidate.order is not None) > 1:
        given = " and ".join(["order"] * (candidate.order is not None) + choosers)
        raise InputError(
            f"{given} each set the order of {name}",
            'Give one of them, with orders = "auto" in a study.',
            place="options",
        )
    needs_passive = candidate.reduction is not None and scheme(candidate.reduction).needs_passive
    return replace(
        candidate,
        variant=spelled,
        order=_count("order", candidate.order, 1, MAX_PAIR_ORDER if chosen.per_pair else MAX_STATES),
        n_t=_count("n_t", candidate.n_t, 10, MAX_N_T),
        options=tuple((k, _option(name, k, v)) for k, v in sorted(dict(candidate.options).items())),
        passivate=bool(candidate.passivate or needs_passive) and not chosen.passive,
        reduced_order=_count("reduced_order", candidate.reduced_order, 1, MAX_STATES),
    )


def complete(problem: Problem, candidate: Candidate) -> Candidate:
    """Check a candidate and fill in its defaults. A reduction that needs a passive model gets passivation."""
    candidate, chosen = validate(candidate), method(candidate.method)
    order = candidate.order or (None if chosen.automatic_order else chosen.orders(problem)[-1])
    n_t = (candidate.n_t or problem.n_t) if chosen.uses_n_t else None
    if chosen.per_pair and order and n_t and n_t < 2 * order:
        cause = f"{n_t} kernel steps are too few for order {order}"
        raise InputError(cause, f"Give at least {2 * order}, or lower the order.", place="n_t")
    return replace(candidate, order=order, n_t=n_t)


def _count(name: str, value: Any, low: int, high: int) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(
            f"{value!r} is out of range", f"Give a whole number from {low} to {high}.", place=name
        )
    return int(value)


def _option(name: str, key: str, value: Any) -> Option:
    """The value in its option's type. Text, as a command line gives it, is parsed."""
    known = method(name).options
    if key not in known:
        remedy = f"Choose from {', '.join(known)}." if known else "Leave it out."
        raise InputError(f"{name} has no option {key!r}", remedy, place="options")
    kind, text = known[key], str(value).strip().lower()
    words = ("true", "false") if kind is bool else kind
    if isinstance(words, tuple):
        if text not in words:
            raise InputError(
                f"{key} cannot be {value!r}", f"Choose from {', '.join(words)}.", place="options"
            )
        return text == "true" if kind is bool else text
    try:
        number = words(text)
    except ValueError:
        number = math.nan
    if isinstance(number, Real) and not 0 < float(number) < math.inf:
        remedy = f"Give a {'whole ' if kind is int else ''}number above 0."
        raise InputError(f"{key} cannot be {value!r}", remedy, place="options")
    return number
