"""The prices and floors of the argument `patterns`, for any question about a table."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from selmaint_mp.arrays import Floats, Ints, least, offsets
from selmaint_mp.certificates.checker.claim import LARGEST, MAX_WORK, Claim
from selmaint_mp.certificates.checker.patterns import MAX_PRICE_ROWS, PatternProof
from selmaint_mp.certificates.checker.question import Question, question_of
from selmaint_mp.certificates.provers.prover import Prover
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.blocks.patterns import PatternBuilder
from selmaint_mp.exact.blocks.tangent_listing import price_blocks
from selmaint_mp.exact.decomposition.master import above, price
from selmaint_mp.exact.kernels.beam import nearby_multipliers
from selmaint_mp.reliability.blocks import Parallel
from selmaint_mp.spaces.knapsack import Knapsack, Patterns
from selmaint_mp.spaces.table import Table

NOTHING_FITS = PatternProof(work=0, prices=((),), floors=())
"""The argument for a question that is None."""

_WIDTH = 30_000  # undominated patterns of a block; past this, tangents are quicker
_NO_LIMIT = 1e100  # a cap that never binds, which makes dominance keep a quantity apart
_FLOOR_MARGIN = 1e-10  # covers the checker's outward rounding of a pattern's weight
_BOUND_MARGIN = 1e-9  # and this its rounding of the sum of the floors
_TYPICAL_GAP = 1e-3  # of the bound, which sizes the trial prices of a limit that has none
_BRIEF_WORK = 30_000_000  # some seconds; most goals take less, and then need no weaker proof first
_STEPS = (-1, -0.4, 0.4, 2)  # shares by which each price is moved for the rows that only prune


@dataclass(frozen=True)
class _Prices:
    rows: Floats  # of a price for each column; the first goes with the floors
    floors: Floats
    slopes: list[Floats] = field(default_factory=list)
    plan: Ints | None = None


@dataclass(frozen=True)
class Priced:
    """An argument for a question, which may or may not hold, and what its prices say."""

    argument: PatternProof
    bound: float  # on the table's score, from the prices alone
    excess: float  # of the floors over the priced caps; above 0, the check needs no search
    plan: Ints | None  # close to the linear relaxation, if the patterns were listed


def _minimised(question: Question) -> int:
    """Return the column whose least value is sought. To show that nothing fits, it is a limit."""
    limited = np.flatnonzero(np.isfinite(question.caps))
    if math.isfinite(question.target) or not len(limited):
        return question.table.objective
    return int(limited[-1])


def _undominated(question: Question, clock: Clock) -> list[Patterns]:
    """Return each block's patterns, with the question's columns as their values."""
    table, width = question.table, question.use.shape[1]
    use_caps, loss_caps, row_caps = np.split(question.caps, [table.resources, question.first_row])
    loss_caps = np.where(question.by_loss.any(axis=(0, 2)), _NO_LIMIT, loss_caps)
    monotone = bool(question.monotone.all())
    caps = np.concatenate((use_caps, row_caps, loss_caps))
    first_limit = int(np.isfinite(caps).argmax())  # every quantity that matters has a cap by now
    wide = replace(table, use=question.use, caps=caps, objective=first_limit, mixture=None)
    listed = PatternBuilder(wide, monotone, _WIDTH).all(clock)
    return [
        Patterns(
            question.totals(g, block.values[:, :width], block.values[:, width:]), block.choices
        )
        for g, block in enumerate(listed)
    ]


def _by_listing(question: Question, clock: Clock) -> _Prices:
    patterns, minimised = _undominated(question, clock), _minimised(question)
    values = np.concatenate([block.values for block in patterns])
    start = offsets([len(block.values) for block in patterns])
    limited = [q for q in np.flatnonzero(np.isfinite(question.caps)).tolist() if q != minimised]
    lowest = np.minimum(least(values, start), 0)  # the programme takes no negative amounts
    amounts = (values - np.repeat(lowest, np.diff(start), axis=0))[:, [minimised, *limited]]
    caps = (question.caps - lowest.sum(axis=0))[limited]
    knapsack = Knapsack(amounts, caps, start, 0.0, start, ())
    found, rows = price(knapsack, clock)
    around = nearby_multipliers(
        knapsack, found.weights, _TYPICAL_GAP * min(abs(found.bound), _NO_LIMIT)
    )
    prices = np.zeros((around.shape[1], len(question.caps)))
    prices[:, [minimised, *limited]] = around.T
    picks = (rows - start[:-1]).tolist()
    plan = np.concatenate(
        [block.choices[pick] for block, pick in zip(patterns, picks, strict=True)]
    )
    return _Prices(prices, _floors(question, values, start, prices[0]), plan=plan.astype(np.int64))


def _floors(question: Question, values: Floats, start: Ints, prices: Floats) -> Floats:
    """Return each block's least weight, less a margin that goes by the size of its terms."""
    losses = values[:, question.table.resources : question.first_row]
    rewards = np.maximum(-question.by_loss, 0).max(axis=0) @ prices[question.first_row :]
    return least(
        values @ prices * (1 - _FLOOR_MARGIN) - 2 * _FLOOR_MARGIN * losses @ rewards, start
    )


def _by_tangents(question: Question, clock: Clock) -> _Prices:
    """Price parallel blocks that have too many patterns to list. Further rows get no price."""
    table, minimised = question.table, _minimised(question)
    if minimised >= len(table.caps) or not all(isinstance(b, Parallel) for b in table.blocks):
        return _Prices(np.eye(len(question.caps))[[minimised]], np.zeros(len(table.blocks)))
    primal_bound = above(question.target)
    if minimised != table.objective or math.isinf(primal_bound):
        table, primal_bound = table.minimising(minimised), above(table.caps[minimised])
    root = price_blocks(
        replace(table, mixture=None), primal_bound, min(primal_bound, LARGEST), clock
    )
    steps = np.eye(len(root.weights))[np.isfinite(table.caps)] * root.weights
    around = [root.weights + size * step for size in _STEPS for step in steps if step.any()]
    prices = np.array([root.weights, *around])
    prices = np.pad(prices, ((0, 0), (0, len(question.caps) - len(table.caps))))
    slopes = [pricer.slopes(root.weights) for pricer in root.pricers]
    return _Prices(prices, np.array(root.least) * (1 - _FLOOR_MARGIN), slopes)


def priced(question: Question | None, clock: Clock, listing: bool = True) -> Priced:
    """Price a question. The argument also serves for lower targets.

    Where the target is infinite, the prices minimise the last row, or else the last limit.
    Without `listing`, they come from tangents.
    """
    if question is None:
        return Priced(NOTHING_FITS, math.inf, math.inf, None)
    found = None
    with suppress(TooLargeError):
        found = _by_listing(question, clock) if listing else None
    found = found or _by_tangents(question, clock)
    limited = np.isfinite(question.caps)
    prices = np.minimum(found.rows[:MAX_PRICE_ROWS], LARGEST) * limited
    floors = np.minimum(found.floors, LARGEST) * limited.any()
    argument = PatternProof(
        work=MAX_WORK,
        prices=tuple(map(tuple, prices[:, question.priced].tolist())),
        floors=tuple(floors.tolist()),
        slopes=tuple(tuple(slopes.tolist()) for slopes in found.slopes),
    )
    caps = np.where(limited, question.caps, 0)
    margin = _BOUND_MARGIN * (np.abs(floors).sum() + np.abs(caps) @ prices[0])
    excess = float(floors.sum() - caps @ prices[0] - margin)
    reach = caps[question.table.objective] + question.table.offset
    bound = reach + excess if math.isfinite(question.target) else 0.0
    return Priced(argument, bound, excess, found.plan)


class TableProver(Prover):
    """One set of prices proves its own bound at once, and higher targets by listing."""

    space: Table
    _priced: Priced | None = None

    def root(self, clock: Clock) -> None:
        self._priced = priced(question_of(self.claim(self.goal)), clock.portion(0.5))
        brief = self._priced.argument.model_copy(update={"work": _BRIEF_WORK})
        if not self.attempt(self.goal, brief, clock.portion(0.5)):
            self.attempt(self._priced.bound, self._priced.argument, clock)

    def argue(self, claim: Claim, clock: Clock) -> PatternProof:
        return (self._priced or priced(question_of(claim), clock)).argument
