"""Rows over binaries alone, in a form that no solver's tolerance can misread."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.models.choosing import TYPICAL_OBJECTIVE
from selmaint_mp.models.pieces import Item, Row, Term, linear
from selmaint_mp.spaces.knapsack import whole_units

SIZE = TYPICAL_OBJECTIVE
"""What a typical objective or right-hand side is scaled to."""

SMALLEST = 1e-4
"""The least that a term of a scaled row may add. HiGHS's presolve cuts off optima when
coefficients are near its tolerance."""

_BASE = 1e5
_MARGIN = 1 + 1e-7  # presolve can cut off a plan that meets a row by a hair


def is_clustered(amounts: Floats) -> bool:
    """Whether many amounts differ only by about a solver's tolerance, as 1e8 and 1e8 + 1 do."""
    distinct = np.unique(amounts)
    steps = np.diff(distinct) / distinct[1:]
    return bool(((steps < 1e-6) & (steps > 1e-12)).sum() > 0.05 * len(steps))


def knapsack_row(
    weights: Floats, binaries: Sequence[Item], slack: float, integer: Callable[[int], Item]
) -> list[Row]:
    """Return rows that admit every choice whose sum is at most `slack` above its least.

    They may also admit one that is over by a hair, which evaluation then rejects. `integer`
    makes a new variable from 0 to some number.
    """

    def above_least(amounts: Floats) -> Term:
        return linear(np.sign(weights) * amounts, binaries, float(amounts[weights < 0].sum()))

    amounts, slack = whole_units(np.abs(weights), slack)
    if slack <= 1e6 and np.array_equal(amounts, np.rint(amounts)):
        return [above_least(np.minimum(amounts, 2 * math.floor(slack) + 1)) <= math.floor(slack)]
    if slack == 0:
        return [above_least(np.ones(len(amounts))) <= 0]
    shares = np.minimum(amounts, 2 * slack) / slack
    if is_clustered(amounts):
        # Presolve takes such amounts for equal, now one way and now the other, and can lose
        # the optimum. So add them as two-digit numbers in a large base, with a carry.
        high, low = np.divmod(np.floor(shares * _BASE**2), _BASE)
        carry = integer(len(amounts))
        return [above_least(low) - _BASE * carry <= 1, above_least(high) + carry <= _BASE]
    scaled = np.where(shares * SIZE < SMALLEST, 0.0, shares * SIZE)
    return [above_least(scaled) <= SIZE * _MARGIN] if scaled.any() else []
