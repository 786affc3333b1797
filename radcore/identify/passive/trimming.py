"""Fewer states for a model that serves its seas.

The search shares out states by the blocks' sums of squares. The errors in seas are maxima over motions and
modes, which those sums foretell poorly, so a block may have more states than the tolerance needs.
"""

from radcore.identify.passive.block_fits import BlockFits, Joined
from radcore.identify.passive.schedule import is_small

# A block grows by at most so many modes from an order that failed.
_MOST_STEPS = 5


def trimmed(fits: BlockFits, found: Joined, tolerance: float) -> Joined:
    """Lower each small block's order in turn, for as long as the whole model stays within the tolerance."""
    orders = next(list(own) for own, joined in fits.joined.items() if joined is found)

    def lowered(index: int, order: int) -> bool:
        trial = (*orders[:index], order, *orders[index + 1 :])
        if trial not in fits.joined:
            fits.draft(trial)
            # A draft that has met a poor minimum is not kept.
            if order not in fits.blocks[index].fits:
                return False
            fits.finish(trial)
        if meets := fits.joined[trial].error <= tolerance:
            orders[index] = order
        return meets

    for index, block in enumerate(fits.blocks):
        if not is_small(block.size, orders[index]):
            continue
        # Growth finds better poles than pruning does, so an order that the search leapt over is grown to.
        below = max((order for order in block.fits if order < orders[index]), default=0)
        steps = range(below + 2, orders[index], 2)[:_MOST_STEPS] if below else ()
        if steps:
            any(lowered(index, order) for order in steps)
        else:
            all(lowered(index, order) for order in range(orders[index] - 2, 1, -2))
    return fits.joined[tuple(orders)]
