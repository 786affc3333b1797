"""The table of identification methods. A new method is one module and one row here."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from radcore.candidate import Candidate
from radcore.errors import InputError
from radcore.identify import hsvd, prony
from radcore.identify.pairs import Pair, PairFit
from radcore.model import RadiationModel
from radcore.prepare.problem import Problem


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
        The type of each option that it takes.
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
    options: Mapping[str, type] = field(default_factory=dict)
    in_default_grid: bool = False
    version: int = 1


METHODS: dict[str, Method] = {
    "hsvd": Method(
        orders=lambda _: (4, 10, 20),
        per_pair=hsvd.identify,
        uses_n_t=True,
        variants=hsvd.VARIANTS,
        default_variant="SSM2",
        in_default_grid=True,
    ),
    "prony": Method(
        orders=lambda _: (4, 8, 12), per_pair=prony.identify, uses_n_t=True, in_default_grid=True
    ),
}


def method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"there is no method {name!r}", f"Choose from {', '.join(METHODS)}.")
    return METHODS[name]
