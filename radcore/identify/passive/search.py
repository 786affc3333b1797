"""The search for the order of each block.

A block's fit at a given order is fixed by the data (see `block`), so the tolerance only selects among fits:

1. Choose the orders with the fewest states whose predicted errors, summed in squares, are within an aim.
   The aim starts at the tolerance.
2. Draft those orders. A draft corrects the predictions, so go back to 1 until nothing new is chosen.
3. Polish the drafts, and score the whole model. Multiply the aim by the tolerance over that model's error,
   and go back to 1, until the choice is a model that has been scored.
4. If the tolerance is met, lower each small block's order in turn for as long as it stays met.

The search gives up only at the limit on states, where every block that matters is at its floor or has nothing
left to gain, or where nearly twice the states give a model that is no better. It then selects again, as if
the user had asked for the best error that was reached. So a tighter tolerance does not give a worse model.
"""

import numpy as np

from radcore.core.defaults import DEFAULT_TOLERANCE
from radcore.core.options import Goal
from radcore.core.stop import Stop
from radcore.identify.passive.allocation import Choice, cheapest
from radcore.identify.passive.block import ALIKE
from radcore.identify.passive.block_fits import MOST_STATES, BlockFits, Orders, Scored
from radcore.identify.passive.schedule import is_small
from radcore.identify.passive.spectral import SLOW_MODAL_FORM

# Below this error the data's own digits run out.
_EXACT = 5e-5
# Try a new order only if it is predicted to save this share of the states: the first for small problems, the
# second for an array, and the third for a block that is so large that each fit may take minutes.
_WORTH_A_FIT, _WORTH_A_LONG_FIT, _WORTH_A_SLOW_FIT = 0.02, 0.07, 0.12
# Where no choice reaches the aim, try a new order only if it is predicted to leave this share of the error.
_WORTH_A_FIT_AT_LIMIT = 0.85
# The motions' errors scatter from order to order. So a model that misses is followed by one with at most the
# first factor times its states, and the search ends at the second factor times the states of the best.
# Both allow so many states more, for small models.
_LONGEST_STEP, _PATIENCE, _FEW_STATES = 1.5, 1.8, 8
# Step 4 drafts a lower order unless its predicted error is over this many times the tolerance.
_HOPELESS = 1.2
# After a miss, the result is the smallest model within this factor of the best error. With the scatter
# between searches, that keeps a tighter tolerance's error within a tenth of a looser one's.
_NEAR_BEST = 1.04
# Searches for tolerances within this factor of each other score much the same models.
_SAME_WAY = 1.3


def search(fits: BlockFits, goal: Goal) -> tuple[Scored, Stop]:
    """The smallest model found within the goal's tolerance, or else the best; and why it has its order."""
    most_states, tolerance = min(goal.max_states or MOST_STATES, MOST_STATES), goal.tolerance or _EXACT
    found = _smallest_within(fits, tolerance, most_states)
    stop, best = _why_no_better(fits, goal, most_states), fits.most_accurate()
    while not found and _may_have_passed_better(fits, best, tolerance):
        fits.forget()
        if not _smallest_within(
            fits, best.error / ALIKE, max(model.states for model in fits.scored.values())
        ):
            break
        best = fits.most_accurate()
        found = best if best.error <= tolerance else None
    if found:
        return found, Stop.TOLERANCE if goal.tolerance else Stop.NO_GAIN
    if goal.max_states:
        return best, stop
    # A junk DOF hides the others in the whole model's error, but not in the weighted one.
    most_weighted = np.hypot(best.weighted_error, DEFAULT_TOLERANCE) if fits.has_junk else np.inf
    return _smallest_within(fits, _NEAR_BEST * best.error, best.states, most_weighted) or best, stop


def _smallest_within(
    fits: BlockFits, tolerance: float, most_states: int, most_weighted: float = np.inf
) -> Scored | None:
    """Steps 1 to 4 of the rule. None if no model within the tolerance was found."""

    def is_within(model: Scored) -> bool:
        return model.error <= tolerance and model.weighted_error <= most_weighted

    aim, reach, tried = tolerance, most_states, list[Scored]()
    while True:
        orders = _choose(fits, min(aim, most_weighted), reach)
        if not fits.is_drafted(orders):
            fits.draft_towards(orders)
            continue
        model, met = fits.score(orders), [each.states for each in tried if is_within(each)]
        if model in tried and (met or reach == most_states):
            break
        tried.append(model)
        if met or is_within(model):
            aim = fits.combined_error(orders) * tolerance / model.error
            reach = min(each.states for each in tried if is_within(each))
        elif model.states >= _PATIENCE * min(tried, key=lambda each: each.error).states + _FEW_STATES:
            break
        else:
            # Each further miss takes a longer step, so that the scatter cannot hold the search up.
            aim = fits.combined_error(orders) * min(tolerance / model.error, 0.99) ** len(tried)
            longest = _LONGEST_STEP * (reach if tried.count(model) > 1 else model.states) + _FEW_STATES
            reach = min(int(longest), most_states)
    within = sorted(filter(is_within, fits.scored.values()), key=lambda each: (each.states, each.error))
    if not within:
        return None
    model = within[0]
    for index in range(len(fits.blocks)):
        while (lower := _lowered(fits, model, index, tolerance)) and is_within(lower):
            model = lower
    return model


def _choose(fits: BlockFits, aim: float, most_states: int) -> Orders:
    """Step 1. New orders are chosen only if they promise enough beyond those that have been drafted."""
    copies = [block.copies for block in fits.blocks]
    aim = max(aim, fits.broken_symmetry / 2)
    new = cheapest(copies, [block.predicted() for block in fits.blocks], aim, most_states)
    drafted = cheapest(copies, [block.drafted() for block in fits.blocks], aim, most_states)
    return (new if _is_worth_fitting(new, drafted, aim, fits.is_long) else drafted).orders


def _is_worth_fitting(new: Choice, drafted: Choice, aim: float, is_long: bool) -> bool:
    if drafted.error <= aim:
        saving = _WORTH_A_LONG_FIT if is_long else _WORTH_A_FIT
        saving = _WORTH_A_SLOW_FIT if max(drafted.orders) > SLOW_MODAL_FORM else saving
        return new.states <= (1 - saving) * drafted.states
    return new.error <= max(aim, _WORTH_A_FIT_AT_LIMIT * drafted.error)


def _lowered(fits: BlockFits, model: Scored, index: int, tolerance: float) -> Scored | None:
    """Step 4: the model with one block at its next lower order, unless that cannot meet the tolerance.

    The errors in seas are maxima over DOFs, so each block may use the whole tolerance. Over the whole band,
    the blocks share it.
    """
    block, order = fits.blocks[index], model.orders[index]
    if order <= 2 or not is_small(block.size, order):
        return None
    orders = (*model.orders[:index], block.next_lower(order), *model.orders[index + 1 :])

    def predicted_error() -> float:
        return block.error_at(orders[index]) if fits.problem.reference.seas else fits.combined_error(orders)

    if predicted_error() > _HOPELESS * tolerance:
        return None
    fits.draft(orders)
    return fits.score(orders) if predicted_error() <= ALIKE * tolerance else None


def _may_have_passed_better(fits: BlockFits, best: Scored, tolerance: float) -> bool:
    """Whether a looser tolerance might have met a better model than `best` on its way.

    Spare states can spoil the motions. That shows where a larger model is worse, or where the error is far
    above that of any draft. A tolerance close to the best error would only have taken the same way.
    """
    if fits.has_junk or best.error < _SAME_WAY * tolerance:
        return False
    models = fits.scored.values()
    is_spoilt = any(model.states > best.states and model.error > ALIKE * best.error for model in models)
    return is_spoilt or all(2 * model.weighted_error < fits.overstatement * best.error for model in models)


def _why_no_better(fits: BlockFits, goal: Goal, most_states: int) -> Stop:
    """The reason to give if the tolerance is missed."""
    largest = max(fits.scored.values(), key=lambda model: model.states)
    # The limit is the reason if another mode, or a tenth more states, would pass it.
    if 1.1 * largest.states + 2 * max(block.copies for block in fits.blocks) > most_states:
        if not goal.max_states:
            return Stop.LARGEST
        return Stop.LIMIT if goal.tolerance else Stop.BEST_WITHIN_LIMIT
    floor = np.linalg.norm([block.floor for block in fits.blocks]) / fits.overstatement
    at_floor = fits.has_junk or floor > min(goal.tolerance or np.inf, fits.most_accurate().error / 2)
    return Stop.FLOOR if at_floor else Stop.NO_GAIN
