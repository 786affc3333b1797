"""Check a candidate against its method, and fill in its defaults."""

import math
from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

from radcore.core.candidate import PASSIVE_REDUCTION, Candidate, Option
from radcore.core.errors import InputError
from radcore.identify import orders
from radcore.identify.methods import MAX_STATES, method
from radcore.prepare.problem import Problem
from radcore.reduce.schemes import MAX_PERTURBATION_DOFS, scheme

MAX_PAIR_ORDER = 200
MAX_N_T = 200_000
# A kernel's step may be this many times what its bandwidth allows, to show how a coarse one fares.
_COARSEST_STEP = 10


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
        remedy = "Give --reduction with --reduced-order or --max-states, or none of them."
        raise InputError("a reduction and its order go together", remedy, place="reduction")
    # One state cannot have K(0) = 0.
    fewest = 2 if candidate.reduction == PASSIVE_REDUCTION else 1
    choosers = [key for key, _ in candidate.options if key in orders.KERNEL_OPTIONS and key in chosen.options]
    if chosen.per_pair and len(choosers) + (candidate.order is not None) > 1:
        given = " and ".join(choosers if candidate.order is None else ["order", *choosers])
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
        reduced_order=_count("reduced_order", candidate.reduced_order, fewest, MAX_STATES),
    )


def complete(problem: Problem, candidate: Candidate) -> Candidate:
    """Check a candidate and fill in its defaults. A reduction that needs a passive model gets passivation."""
    candidate, chosen = validate(candidate), method(candidate.method)
    order = candidate.order or (None if chosen.automatic_order else chosen.orders(problem)[-1])
    n_t = (candidate.n_t or problem.n_t) if chosen.uses_n_t else None
    if chosen.per_pair and order and n_t and n_t < 2 * order:
        cause = f"{n_t} kernel steps are too few for order {order}"
        raise InputError(cause, f"Give at least {2 * order}, or lower the order.", place="n_t")
    options = {**chosen.default_options(problem), **dict(candidate.options)}
    candidate = replace(candidate, order=order, n_t=n_t, options=tuple(sorted(options.items())))
    # An array's model is passivated at the size that it ends with, as truncation would undo an earlier one.
    if (
        candidate.passivate
        and candidate.reduction == "lyapunov"
        and len(problem.hydro.dofs) > MAX_PERTURBATION_DOFS
    ):
        return replace(candidate, passivate=False, reduction=PASSIVE_REDUCTION)
    return candidate


def check_duration(problem: Problem, candidates: Iterable[Candidate], place: str) -> None:
    """Refuse a given duration over which none of the completed candidates has the steps to see the kernel."""
    if problem.settings.duration and (steps := max((each.n_t or 0 for each in candidates), default=0)):
        # Nyquist's limit: a longer step than this misses the kernel's own oscillation.
        longest = math.pi / problem.bandwidth
        if problem.duration / steps > _COARSEST_STEP * longest:
            cause = f"{problem.duration:g} s in {steps} steps misses the kernel"
            cause += f", which needs one per {longest:.2g} s"
            raise InputError(cause, "Shorten it, or leave it out.", place=place)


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
        number = words(text if isinstance(words, type) else value)
    except (TypeError, ValueError):
        number = math.nan
    if isinstance(number, Real) and not 0 < float(number) < math.inf:
        wanted = {int: "a whole number", float: "a number"}.get(kind, "a list of numbers")
        remedy = f"Give {wanted} above 0."
        raise InputError(f"{key} cannot be {value!r}", remedy, place="options")
    return number
