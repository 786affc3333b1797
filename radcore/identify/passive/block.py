"""One block of K: where its fit of each order starts from, and what error to expect at an order.

A fit depends on the block's data and on its order, but not on which other orders were fitted before. Up to
the knee of the forecast, it starts from the balanced truncation. Above the knee the orders form a ladder, on
which each rung is grown from the one below. An order between two rungs is pruned from the one above.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from radcore.core.hydro import Array
from radcore.identify.passive.schedule import is_small

# Errors that differ by less than this factor are alike: a gain that small is not worth more states.
ALIKE = 1.07
# Growth by at most this factor, and one mode, at a time finds better poles than a leap does.
_RUNG_RATIO = 1.25
# A fit that grows usually lowers its error by this power of the order. Truncation is the better start for
# as long as the forecast falls faster. A large block's growth is slow, so there the second power will do.
_GROWTH_RATE, _LARGE_GROWTH_RATE = 2.0, 0.5
# The knee is looked for below this share of the error with no states. A wide farm's first states gain little.
_PAST_PLATEAU = 0.25
# A draft usually has this share of the error of its truncation: the first in a small block, else the second.
_SMALL_GAIN_ON_FORECAST, _GAIN_ON_FORECAST = 0.8, 0.5
# It has this share if the forecast falls to its very end, as a wide farm's does. The truncation is then not
# held back by the rich fit's own error.
_GAIN_ON_FALLING_FORECAST = 0.65
# The ladder has at least this first rung. Odd orders, which have a real pole, are tried up to the second.
_LOWEST_KNEE, _LAST_ODD_ORDER = 4, 9
# A ladder has stalled if twice the states, and at least so many more, left this share of the error.
_STALL_STATES, _STALL_SHARE = 12, 0.8
# The singular values promise more if the forecast falls further to this share of itself. It must also be at
# least this share of the fit's error, or something else limits the fit.
_PROMISE = 0.75
# Within this multiple of the floor, the forecast only shows how the rich fit follows the data's faults.
FLOOR_MARGIN = 3.0
# The search chooses among at most this many orders, which are spaced geometrically.
_CHOICES = 400


@dataclass(eq=False)
class Block:
    """A block that has `size` coordinates, and occurs `copies` times in K.

    Errors are the block's part of the weighted error of all of K, so that those of the blocks add in squares.

    Attributes
    ----------
    forecast
        The error of the balanced truncation, at each order from 0.
    floor
        The block's part of the data's floor.
    most_states
        The highest order that the data and the memory allow.
    least_error
        The error that no fit can pass: the floor, or 0 in seas, whose weights the floor does not know.
    usual_ratio
        The expected ratio of the error that the block causes in a whole model to the error of its draft.
    drafts, caused
        By order: the weighted errors of the drafts, and the errors that the polished fits cause.
    """

    copies: int
    size: int
    forecast: Array
    floor: float
    most_states: int
    least_error: float = 0.0
    usual_ratio: float = 1.0
    drafts: dict[int, float] = field(default_factory=dict)
    caused: dict[int, float] = field(default_factory=dict)

    @cached_property
    def knee(self) -> int:
        """The highest order that starts from the truncation, which is the ladder's first rung."""
        orders = np.arange(_LOWEST_KNEE, min(len(self.forecast), self.most_states + 1), 2)
        errors = np.maximum(self.forecast[orders], FLOOR_MARGIN * self.floor)
        past_plateau = errors <= _PAST_PLATEAU * self.forecast[0]
        if not past_plateau.any():
            return _LOWEST_KNEE
        orders, errors = orders[past_plateau], errors[past_plateau]
        knee = int(orders[np.argmin(errors * orders**_LARGE_GROWTH_RATE)])
        if not is_small(self.size, knee):
            return knee
        # A small block grows past a level stretch, on which the truncation wastes its states.
        costs = errors * orders**_GROWTH_RATE
        pairs = zip(orders, costs, strict=True)
        return int(next(n for n, cost in pairs if cost <= costs[(orders >= n) & (orders <= 2 * n)].min()))

    def source(self, order: int) -> int | None:
        """The order of the fit that this order's draft starts from; None if it starts from the truncation."""
        if order <= self.knee:
            return None
        below, rung = self.knee, _next_rung(self.knee)
        while rung < order:
            below, rung = rung, _next_rung(rung)
        return below if rung == order else rung

    def next_draft(self, order: int) -> int:
        """The first draft that is missing on the way to this order."""
        source = self.source(order)
        return order if source is None or source in self.drafts else self.next_draft(source)

    def next_lower(self, order: int) -> int:
        """The highest order below this one that may be chosen."""
        return order - 1 if order <= _LAST_ODD_ORDER + 1 else order - 2

    def drafted(self) -> tuple[Array, Array]:
        """The orders that have a draft, ascending from 0, and the errors that they are expected to cause."""
        orders = np.array([0, *sorted(self.drafts)])
        return orders, self._expected(orders)

    def predicted(self) -> tuple[Array, Array]:
        """Every order that may be chosen, ascending from 0, and the error that it is expected to cause."""
        highest = max(self.drafts) if self.exhausted else self.most_states
        grid = np.geomspace(2, highest, _CHOICES).round().astype(int)
        orders = np.union1d([0, *self.drafts], np.where(grid > _LAST_ODD_ORDER, grid // 2 * 2, grid))
        return orders, self._expected(orders)

    def error_at(self, order: int) -> float:
        """The error that the fit of this order causes in a whole model, or is expected to."""
        return float(self._expected(np.array([order]))[0])

    def _expected(self, orders: Array) -> Array:
        """The forecast, times the factors by which the nearest drafts and polished fits differ from it."""
        on_forecast = {order: error / float(self._continued(order)) for order, error in self.drafts.items()}
        on_draft = {order: error / self.drafts[order] for order, error in self.caused.items()}
        gain = _GAIN_ON_FALLING_FORECAST if self.knee + 2 >= len(self.forecast) else _GAIN_ON_FORECAST
        gain = _SMALL_GAIN_ON_FORECAST if is_small(self.size, self.knee) else gain
        drafts = self._continued(orders) * _interpolated(on_forecast, orders, gain)
        drafts = np.where(orders > 0, drafts, self.forecast[0])
        return drafts * _interpolated(on_draft, orders, self.usual_ratio)

    def _continued(self, orders: Array | int) -> Array:
        """The forecast up to the knee, and from there on at the usual rate of growth."""
        last = min(self.knee, len(self.forecast) - 1)
        return self.forecast[np.minimum(orders, last)] * (last / np.maximum(orders, last)) ** _GROWTH_RATE

    @property
    def exhausted(self) -> bool:
        """Whether more states have nothing left to gain.

        That is so at the floor. It is also so where doubling the states has gained next to nothing, unless
        the singular values beyond this order promise a far lower error.
        """
        if not self.drafts:
            return False
        top, best = max(self.drafts), min(self.drafts.values())
        if best <= ALIKE * self.least_error:
            return True
        earlier = [
            error for order, error in self.drafts.items() if top >= max(2 * order, order + _STALL_STATES)
        ]
        if not earlier or best < _STALL_SHARE * min(earlier):
            return False
        here = self.forecast[min(top, len(self.forecast) - 1)]
        is_promised = self.forecast[-1] < _PROMISE * here and here > _PROMISE * best
        return not is_promised or best < FLOOR_MARGIN * self.floor


def _interpolated(factors: dict[int, float], orders: Array, default: float) -> Array:
    """Factors that are known at some orders, joined by power laws and level beyond them."""
    if not factors:
        return np.full(len(orders), default)
    known, values = np.log(sorted(factors.items())).T
    return np.exp(np.interp(np.log(np.maximum(orders, 1)), known, values))


def _next_rung(order: int) -> int:
    return 2 * int(_RUNG_RATIO * order / 2) + 2
