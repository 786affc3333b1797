"""The subtasks of the passive fit: find the blocks, start one, and fit one at one order.

Each takes the problem, the arrays of the subtasks that it needs, and plain arguments, and returns arrays.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from radcore.accuracy.pairs import pairs_that_matter
from radcore.core.hydro import Array
from radcore.identify.passive import symmetry
from radcore.identify.passive.block import FLOOR_MARGIN
from radcore.identify.passive.growth import grown
from radcore.identify.passive.pruning import pruned
from radcore.identify.passive.schedule import draft, is_small, polish
from radcore.identify.passive.spectral import Factor, Iterate
from radcore.identify.passive.start import RichModel, forecast, sized, states_for, truncated
from radcore.identify.passive.target import Target
from radcore.lti.system import System
from radcore.prepare.problem import Problem
from radcore.prepare.subtasks import Arrays

# The motions may pay this many times the impedance's allowance for treating a near-symmetry as exact.
_MOTION_ALLOWANCE = 1.5
# A block is first balanced to this many states for each coordinate, and at least the second figure.
_STATES_PER_DOF, _LEAST_STATES = 18, 60
# It is balanced further until its forecast is within this many times the tolerance, or its last singular
# value is below the second figure times its first.
_FORECAST_MARGIN, _SPENT = 2.0, 2e-3
# Each further balancing aims at this share of that margin, with between these factors times the states.
_AIM, _FURTHER = 0.65, (1.5, 2.5)
# A DOF whose own floor is above this is weighted down to it, so that it cannot hide the others.
_JUNK = 0.03
# Growth is slow if the error falls by less than this power of the order.
_SLOW_GROWTH = 0.5
# A draft seldom has less than this share of the error of the truncation that it starts from.
_MOST_GAIN_ON_FORECAST = 0.2


@lru_cache(maxsize=1)
def whole_target(problem: Problem, pair_emphasis: float | None) -> Target:
    """What is fitted, over all DOFs. Each pair's own error counts `pair_emphasis` times the overall error."""
    norms, matters = problem.reference.pair_norms, pairs_that_matter(problem.reference)
    factors = np.ones_like(norms)
    if pair_emphasis:
        # With these factors the weighted error is the RMS of those pairs' own errors, times the emphasis.
        even_share = np.linalg.norm(norms) / np.sqrt(matters.sum())
        factors = np.divide(pair_emphasis * even_share, norms, out=0 * norms, where=matters)
        factors = np.maximum((factors + factors.T) / 2, 1)
    junk = _junk_factors(problem)
    return Target.of(problem, factors * np.outer(junk, junk))


def _junk_factors(problem: Problem) -> Array:
    """For each DOF, 1 unless its data are far worse than another's. Rounding keeps twin DOFs alike."""
    # The floor is that of the impedance error, so it says little about the errors in seas.
    if problem.reference.seas:
        return np.ones(len(problem.hydro.dofs))
    weights = 2 ** np.round(np.log2(np.minimum(_JUNK / (problem.floor.dof_errors + 1e-300), 1)))
    return np.sqrt(weights / weights[problem.reference.radiates].max()).clip(max=1)


def find_blocks(
    problem: Problem, _: Sequence[Arrays], pair_emphasis: float | None, allowance: float, rotate: bool
) -> Arrays:
    """The blocks into which K splits, and the error that the split leaves to any model."""
    target, reference = whole_target(problem, pair_emphasis), problem.reference
    samples = np.ascontiguousarray(target.memory[..., target.band].transpose(2, 0, 1))
    counts = (reference.trusted * reference.emphasis * _junk_factors(problem))[:, reference.radiates].round(2)
    labels = np.unique(counts, axis=1, return_inverse=True)[1].ravel()

    def error_of(dropped: Array) -> float:
        errors = target.errors(target.with_zero_guides(dropped))
        return max(errors.impedance, errors.any_motion / _MOTION_ALLOWANCE)

    blocks = symmetry.split(
        samples, labels, allowance, lambda dropped: error_of(dropped) <= allowance, rotate
    )
    return {
        "bases": np.hstack([basis for block in blocks for basis in block]),
        "shapes": np.array([(len(block), block.shape[2]) for block in blocks]),
        "dropped": np.array(error_of(symmetry.projected(samples, blocks) - samples)),
        "overstatement": np.array(target.overstatement),
        "has_junk": np.array(_junk_factors(problem).min() < 1),
    }


def blocks_of(found: Arrays) -> list[symmetry.Block]:
    """The blocks in the result of `find_blocks`."""
    parts = np.split(found["bases"], np.cumsum(found["shapes"].prod(axis=1))[:-1], axis=1)
    return [
        np.array(np.split(part, copies, axis=1))
        for part, (copies, _) in zip(parts, found["shapes"], strict=True)
    ]


def start_block(
    problem: Problem,
    inputs: Sequence[Arrays],
    pair_emphasis: float | None,
    index: int,
    most_states: int,
    tolerance: float | None,
) -> Arrays:
    """From `find_blocks`: the block's balanced model, its forecast and its floor.

    Balancing is slow for a large block. So it goes only as far as the forecast needs to reach the tolerance.
    """
    block = blocks_of(inputs[0])[index]
    target = whole_target(problem, pair_emphasis).within(block)
    active = problem.reference.radiates
    faults = symmetry.restricted(problem.floor.faults[:, active][..., active], block)
    floor = target.errors(target.with_zero_guides(faults)).impedance
    states = min(max(_LEAST_STATES, _STATES_PER_DOF * target.size), most_states) if tolerance else most_states
    enough = max(_FORECAST_MARGIN * target.overstatement * (tolerance or 0), FLOOR_MARGIN * floor)
    rich = RichModel.of(target, states, floor)
    while True:
        balanced = rich.balanced(states)
        errors = forecast(target, balanced)
        is_spent = len(errors) <= states or balanced.values[-1] < _SPENT * balanced.values[0]
        # A small block grows quickly enough without a forecast.
        if errors[-1] <= enough or is_spent or states == most_states or is_small(target.size, states // 2):
            break
        needs_poles, wanted = len(rich.poles) >= states // 2, states_for(balanced, _AIM * enough / errors[-1])
        states = min(2 * int(np.clip(wanted / states, *_FURTHER) * states / 2), most_states)
        rich = RichModel.of(target, states, floor) if needs_poles else rich
    matrices = {"a": balanced.system.a, "b": balanced.system.b, "c": balanced.system.c}
    return {"block": block, **matrices, "forecast": errors, "floor": np.array(floor)}


def fit_block(
    problem: Problem, inputs: Sequence[Arrays], pair_emphasis: float | None, order: int, finish: bool
) -> Arrays:
    """A draft, or if `finish` its polish. The inputs are from `start_block`, and any fit to start from."""
    started, *sources = inputs
    target = _block_target(problem, pair_emphasis, started["block"].shape, started["block"].tobytes())
    if order == 0:
        no_modes = Factor(np.zeros(0, dtype=complex), *np.zeros((2, 0, target.size), dtype=complex))
        iterate = Iterate(no_modes, np.zeros((target.size, target.size)))
    elif finish:
        iterate = polish(target, Iterate(factor_in(sources[0]), sources[0]["shift"]))
    elif sources:
        iterate = _draft_from_fit(target, started, sources[0], order)
    else:
        iterate = _draft_from_truncation(target, started, order)
    figures = {"added_mass": iterate.added_mass(target), "errors": np.array(iterate.errors(target))}
    return {**vars(iterate.factor), "shift": iterate.shift, **figures}


def _draft_from_truncation(target: Target, started: Arrays, order: int) -> Iterate:
    balanced = System(started["a"], started["b"], started["c"], np.zeros((target.size, target.size)))
    return draft(target, grown(target, sized(target, truncated(target, balanced, order)), order))


def _draft_from_fit(target: Target, started: Arrays, source: Arrays, order: int) -> Iterate:
    """Growth that gains little is in a poor local minimum, and the truncation may lead to a better one."""
    factor, forecast = factor_in(source), started["forecast"]
    iterate = draft(target, grown(target, pruned(target, factor, order), order), factor.states < order)
    error = iterate.errors(target).impedance
    is_slow = factor.states < order and error > source["errors"][0] * (factor.states / order) ** _SLOW_GROWTH
    if is_slow and order < len(forecast) and _MOST_GAIN_ON_FORECAST * forecast[order] < error:
        fresh = _draft_from_truncation(target, started, order)
        return fresh if fresh.errors(target).impedance < error else iterate
    return iterate


def factor_in(fitted: Arrays) -> Factor:
    """The spectral factor in the result of `fit_block`."""
    return Factor(fitted["poles"], fitted["inputs"], fitted["outputs"])


@lru_cache(maxsize=12)
def _block_target(
    problem: Problem, pair_emphasis: float | None, shape: tuple[int, ...], block: bytes
) -> Target:
    return whole_target(problem, pair_emphasis).within(np.frombuffer(block).reshape(shape))
