"""The search for the blocks' orders: forecast, draft, correct the forecast, and polish only the finalists.

Each round shares out the states by the errors that are expected of each block. An order that is new gets a
draft, warm-started from the nearest fit by growth or pruning. Once a round asks for nothing new, its drafts
are polished and scored as a whole model. The search ends when it comes back to a model that it has scored.
"""

from collections.abc import Iterable
from itertools import count

import numpy as np

from radcore.core.hydro import Array
from radcore.core.stop import Stop
from radcore.identify.passive.allocation import Allocations
from radcore.identify.passive.block_fits import GROWTH_RATE, Block, BlockFits, Joined
from radcore.identify.passive.schedule import is_small

# States pay while error * states^price falls. Where the user has allowed them, the price is lower.
_PRICE, _LOW_PRICE = 0.3, 0.05
# They have stopped paying once so many times as many, and so many more, have not.
_PATIENCE, _PATIENCE_STATES = 1.5, 12
# By whether fits take long: a choice with a new order has to promise this share of the states, or of the
# error, of the best without; and so many whole models are scored at most, as the motions' errors scatter.
_WORTH_A_FIT, _MOST_MODELS = {False: 0.98, True: 0.95}, {False: 12, True: 4}
# An array's limit on states is shared out anew only for this share of the error.
_WORTH_SHARING_AGAIN = 0.8
# A fit has about this share of the error of the plain truncation that it starts from.
_GAIN_ON_FORECAST = 0.5
# Below a block's smallest fit, its error is expected to rise by this power of the order.
_RATE_BELOW = 1.5
# Growth by at most this factor, and a mode, at a time finds better poles than a leap does.
_LONGEST_STEP = 1.25
# The first draft is a truncation, for as far as its error falls as fast as growth's would. A large block's
# growth is so dear that this power of the order will do; with a limit, it starts at its share.
_LARGE_GROWTH_RATE = 0.5
# A first draft has at least the first order. Odd orders, which have a real pole, are tried up to the second.
_FIRST_ORDER, _LAST_ODD_ORDER = 4, 9
# A model whose error is this many times its impedance error is tried again with this share of the states.
_SPOILT, _FEWER = 1.5, 0.6
# After a miss, a model with this many times another's error is never worth its fewer states.
_FAR_WORSE = 1.5
# After this many rounds, only the fits at hand are chosen from.
_MOST_ROUNDS = 50
# Below this error the data's own digits run out.
_EXACT = 5e-5


def search(fits: BlockFits, most_states: int) -> tuple[Joined, Stop]:
    """The smallest model within the goal's tolerance, or else the best that is worth its states."""
    _settle(fits, most_states)
    _try_fewer_states(fits, most_states)
    goal, models = fits.goal, sorted(fits.joined.values(), key=lambda joined: (joined.states, joined.error))
    if met := [joined for joined in models if joined.error <= (goal.tolerance or _EXACT)]:
        return met[0], Stop.TOLERANCE if goal.tolerance else Stop.NO_GAIN
    # The limit is the reason if another mode, or a tenth more states, would pass it.
    at_limit = 1.1 * models[-1].states + 2 * max(block.copies for block in fits.blocks) > most_states
    if goal.max_states:
        stop = Stop.LIMIT if goal.tolerance else Stop.BEST_WITHIN_LIMIT
        return min(models, key=lambda joined: joined.error), stop if at_limit else Stop.NO_GAIN
    least = max(min(joined.avoidable for joined in models), goal.tolerance or 0)
    models = [joined for joined in models if joined.avoidable <= _FAR_WORSE * least]
    best = min(models, key=lambda joined: max(joined.avoidable, goal.tolerance or 0) * joined.states**_PRICE)
    return best, Stop.FLOOR if fits.at_floor else Stop.LARGEST if at_limit else Stop.NO_GAIN


def _try_fewer_states(fits: BlockFits, states: int) -> None:
    """Modes that the samples do not pin down cost the impedance nothing, but can spoil the motions."""
    while True:
        best = min(fits.joined.values(), key=lambda joined: joined.avoidable)
        if best.avoidable <= max(fits.goal.tolerance or _EXACT, _SPOILT * best.impedance):
            return
        states = int(_FEWER * min(states, best.states))
        smaller = _settle(fits, states)
        if smaller is None or _SPOILT * smaller.impedance > best.avoidable:
            return


def _settle(fits: BlockFits, most_states: int) -> Joined | None:
    """Draft and polish until the best choice within `most_states` is a model that has been scored."""
    most_models = len(fits.joined) + _MOST_MODELS[fits.long]
    for rounds in count():
        orders = _next_orders(fits, most_states, explore=rounds < _MOST_ROUNDS)
        if not orders or tuple(orders) in fits.joined:
            break
        if len(fits.joined) == most_models:
            return None
        pairs = list(zip(fits.blocks, orders, strict=True))
        if all(order in block.fits for block, order in pairs):
            fits.finish(orders)
        else:
            fits.draft([_next_step(fits, block, order) for block, order in pairs])
    return fits.joined.get(tuple(orders))


def _next_orders(fits: BlockFits, most_states: int, explore: bool) -> list[int]:
    """The fewest states that are expected to meet the tolerance; failing that, those that pay best."""
    goal, scored = fits.goal, list(fits.joined.values())
    tolerance, worth = goal.tolerance or _EXACT, _WORTH_A_FIT[fits.long]
    # What the blocks' own errors do not show, such as a pair's error, is taken from the last whole model.
    unseen = scored[-1].avoidable / scored[-1].foreseen if scored else 1.0
    level = goal.tolerance / unseen if goal.tolerance else scored[-1].impedance if scored else np.inf
    price = _LOW_PRICE if goal.max_states else _PRICE
    if scored:
        # Drafts say nothing of the motions, so they do not run far ahead of the whole models.
        reach = _PATIENCE * max(joined.states for joined in scored) + _PATIENCE_STATES
        most_states = min(most_states, int(reach / worth) + 2)
    if all(joined.avoidable > tolerance for joined in scored):
        within = [(joined.states, joined.avoidable) for joined in scored if joined.states <= most_states]
        explore = explore and not _stalled(within, price)

    def best(curves: list[tuple[Array, Array]], handicap: float) -> tuple[bool, float, list[int]]:
        states = [block.copies * orders for block, (orders, _) in zip(fits.blocks, curves, strict=True)]
        losses = [_with_motions(*each, level) ** 2 for each in zip(fits.blocks, curves, strict=True)]
        choices = Allocations.of(states, losses)
        allowed = np.flatnonzero((choices.states > 0) & (choices.states <= most_states))
        if not allowed.size:
            return True, np.inf, []
        sizes, errors = choices.states[allowed], handicap * unseen * np.sqrt(choices.losses[allowed])
        if missed := fits.at_floor or bool(errors.min() > tolerance):
            costs = np.maximum(errors, handicap * tolerance) * sizes ** (0 if goal.max_states else price)
        else:
            costs = np.where(errors <= tolerance, handicap * sizes, np.inf)
        options = choices.options[allowed[costs.argmin()]]
        return missed, costs.min(), [int(own[k]) for (own, _), k in zip(curves, options, strict=True)]

    # An array's limit is shared out once, so a forecast that levels out must not starve its block.
    shared_once = fits.long and goal.tolerance is None
    knee_rate, worth = (2 * _LARGE_GROWTH_RATE, _WORTH_SHARING_AGAIN) if shared_once else (0, worth)
    choices = [best([_known(block) for block in fits.blocks], 1)]
    if explore:
        choices.append(best([_expected(block, price, knee_rate) for block in fits.blocks], 1 / worth))
    return min(choices)[2]


def _next_step(fits: BlockFits, block: Block, wanted: int) -> int:
    """The order to draft on the way to the one that is wanted."""
    if top := max(block.fits):
        return min(wanted, 2 * int(_LONGEST_STEP * top / 2) + 2)
    orders = np.arange(min(wanted, _FIRST_ORDER), min(wanted, max(len(block.forecast) - 1, _FIRST_ORDER)) + 1)
    if fits.at_floor:
        # The truncation would follow the data's faults.
        return int(orders[0])
    if is_small(block.size, wanted):
        return int(orders[np.argmin(block.forecast_at(orders) * orders**GROWTH_RATE)])
    rate = _LARGE_GROWTH_RATE if fits.goal.tolerance else None
    return int(orders[np.argmin(block.forecast_at(orders) * orders**rate) if rate else -1])


def _stalled(points: Iterable[tuple[int, float]], price: float) -> bool:
    """Whether the largest of these (states, error) is well beyond the last one that paid for its states."""
    costs = {states: error * states**price for states, error in points if states}
    return bool(costs) and max(costs) >= _PATIENCE * min(costs, key=costs.__getitem__) + _PATIENCE_STATES


def _known(block: Block) -> tuple[Array, Array]:
    """The orders that the block has been fitted at, and their errors."""
    orders, errors = zip(*sorted(block.errors().items()), strict=True)
    return np.array(orders), np.array(errors)


def _knee(block: Block, rate: float) -> int:
    """The order up to which the forecast falls by more than this power of the order."""
    orders = np.arange(2, max(len(block.forecast), 3))
    return int(orders[np.argmin(block.forecast_at(orders) * orders**rate)])


def _expected(block: Block, price: float, knee_rate: float) -> tuple[Array, Array]:
    """All the orders that it may have. The error of a new one is the forecast's, corrected by the fits."""
    known, errors = _known(block)
    top = known[-1]
    highest = top if _stalled(zip(known, errors, strict=True), price) else block.most_states
    grid = np.geomspace(2, highest, 400).round().astype(int)
    orders = np.union1d(known[1:], np.where(grid > _LAST_ODD_ORDER, grid // 2 * 2, grid))
    forecast = _GAIN_ON_FORECAST * block.forecast_at(orders)
    # The forecast levels out where the starting fit does. A fit may go on gaining, until it shows otherwise.
    last = int(top) or _knee(block, knee_rate)
    expected = forecast
    if top:
        between = np.exp(np.interp(np.log(orders), np.log(known[1:]), np.log(errors[1:])))
        between *= np.maximum(known[1] / orders, 1) ** _RATE_BELOW
        for own, hope in block.promises(orders).items():
            between = np.where(orders < own, np.minimum(between, hope), between)
        between[np.searchsorted(orders, known[1:])] = errors[1:]
        expected = np.where(orders > top, errors[1:].min() * forecast / forecast[orders == top], between)
    hoped = np.min(expected[orders <= last]) * last / orders
    return np.r_[0, orders], np.r_[errors[0], np.where(orders > last, np.minimum(expected, hoped), expected)]


def _with_motions(block: Block, curve: tuple[Array, Array], level: float) -> Array:
    """A curve's errors, with the motions' own where those are above `level`, as they then decide."""
    (orders, errors), ratios = curve, block.motion_ratios()
    motions = errors * np.interp(orders, list(ratios), list(ratios.values()))
    errors = np.where(motions > level, np.maximum(motions, errors), errors)
    # A model has to have some states, even where none do as well.
    return np.r_[1.001 * errors[:2].max(), errors[1:]]
