"""Checks that no plan of an option table is feasible and scores `target` or less.

At prices from 0, such a plan's weighted total is at most the target plus the priced caps. If each
block's patterns weigh at least a floor, few of them are light enough to be in such a plan. Those
are listed, component by component, and then combined, block by block. A row is dropped only if a
lower bound on it breaks a cap or that budget, and rows are merged only into one that is no worse
than any of them. The claim holds if no row is left at the end.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from selmaint_mp.arrays import Floats, Ints, pieces, spread
from selmaint_mp.certificates.checker.arithmetic import (
    Unproved,
    dot_down,
    dot_up,
    down,
    merged,
    multipliers,
    sum_down,
    up,
)
from selmaint_mp.certificates.checker.layout import PatternProof
from selmaint_mp.clock import Clock
from selmaint_mp.reliability.blocks import SURE, Parallel, tangent_gap
from selmaint_mp.spaces.space import DEAD
from selmaint_mp.spaces.table import Table

MAX_NUMBERS = 40_000_000  # held at once
_CHUNK = 2_000_000


def _alike(rows: Floats) -> tuple[Ints, Ints]:
    """Group the rows that agree to 12 digits in all but their last column."""
    return merged((np.ascontiguousarray(rows[:, :-1]).view(np.int64) + 2**11) >> 12)


def _hold(held: list[Floats], piece: Floats) -> None:
    held.append(piece)
    if sum(own.size for own in held) > MAX_NUMBERS:
        raise Unproved("it needs more memory than the checker's limit")


class PatternCheck:
    def __init__(self, table: Table, target: float, proof: PatternProof, clock: Clock) -> None:
        self.table, self.proof, self.clock, self.work = table, proof, clock, 0
        self.prices = multipliers(proof.prices, (len(proof.prices), len(table.caps)), "prices")
        caps = up(table.caps * (1 + 1e-14))  # the evaluator rounds its sums to the nearest
        caps[table.objective] = min(caps[table.objective], up(up(target) - table.offset))
        if self.prices[:, np.isinf(caps)].any():
            raise Unproved("prices: a quantity with no limit has a price")
        # With several demand levels, the mixed loss is at least that at the lowest level.
        levels = 0 if table.mixture is None else len(table.mixture) - 1
        self.uses = np.isfinite(caps[: table.resources])
        self.caps = np.append(caps, [np.inf] * levels)
        self.prices = np.pad(self.prices, ((0, 0), (0, levels)))
        self.budgets = dot_up(np.where(np.isinf(self.caps), 0, self.caps), self.prices.T)
        self.counted = np.isfinite(self.caps) | (np.arange(len(self.caps)) >= len(caps))

    def _pairs(self, left: Floats, right: Floats, limit: float) -> Iterator[tuple[Ints, Ints]]:
        """Yield, in pieces, every pair of positions whose values add up to at most the limit."""
        order = np.argsort(right)
        counts = np.searchsorted(right[order], up(limit - left), "right")
        total = int(counts.sum())
        self.work += total + len(left)
        if self.work > self.proof.work:
            raise Unproved("it takes more work than the certificate states")
        for rows in pieces(counts, _CHUNK // (len(self.caps) + len(self.prices))):
            self.clock.check()
            old, new = spread(counts[rows])
            yield rows[old], order[new]

    def _fits(self, totals: Floats) -> Any:
        fits = (totals <= self.caps).all(axis=1)
        if self.table.mixture is not None:
            fits &= self.table.mixed(totals)[:, -1] * (1 - 1e-12) <= self.caps[self.table.resources]
        return fits

    def _losses(self, group: int, state: Floats, done: int) -> Floats:
        return np.minimum(self.table.blocks[group].best_case(state, done), DEAD)

    def _separated(self, group: int, uses: list[Floats]) -> tuple[float, list[Floats]]:
        """Return a constant and values by option, whose sum no pattern weighs less than."""
        block, weights = self.table.blocks[group], self.prices[0]
        for_use, for_loss = np.split(weights, [self.table.resources])
        own = [dot_down(use, for_use) for use in uses]
        if not (self.proof.slopes and self.proof.slopes[group] and isinstance(block, Parallel)):
            return 0.0, own
        slopes = multipliers(self.proof.slopes[group], for_loss.shape, "slopes")
        logs = [dot_down(np.maximum(options, SURE), slopes) for options in block.options]
        constant = sum_down(tangent_gap(for_loss, slopes, SURE)[0])
        return constant, [down(a + b) for a, b in zip(own, logs, strict=True)]

    def patterns(self, group: int, limit: float, others: Floats) -> Floats:
        """Return rows as good as any pattern that weighs up to `limit` and fits beside `others`."""
        block, resources = self.table.blocks[group], self.table.resources
        uses = [use * self.uses for use in self.table.uses(group)]
        constant, own = self._separated(group, uses)
        use, state, spent = np.zeros((1, resources)), block.empty(), np.zeros(1)
        for i, options in enumerate(block.options):
            later = sum_down([constant, *(values.min() for values in own[i + 1 :])])
            ahead = np.zeros(resources)
            for amounts in uses[i + 1 :]:
                ahead = down(ahead + amounts.min(axis=0))
            held: list[Floats] = []
            for old, new in self._pairs(spent, own[i], up(limit - later)):
                grown = down(use[old] + uses[i][new])
                joined = block.join(state[old], i, options[new])
                least = np.hstack((down(grown + ahead), self._losses(group, joined, i + 1)))
                keep = self._fits(down(least + others)) & (dot_down(least, self.prices[0]) <= limit)
                _hold(held, np.column_stack((down(spent[old] + own[i][new]), grown, joined))[keep])
            found = np.concatenate(held)
            if not len(found):
                return np.zeros((0, len(self.caps)))
            order, first = _alike(found[:, 1:])
            least = np.minimum.reduceat(found[order, : 1 + resources], first)
            spent, use = least[:, 0], least[:, 1:]
            state = block.best_of(found[order, 1 + resources :], np.append(first, len(order)))
        return np.hstack((use, self._losses(group, state, len(own))))

    def _combine(self, blocks: list[Floats]) -> None:
        weighted = [dot_down(rows, self.prices.T) for rows in blocks]
        # Any order is valid. Blocks with close alternatives go first, after those with none.
        spare = [np.ptp(np.sort(own[:, 0])[:2]) if len(own) > 1 else -1 for own in weighted]
        order = np.argsort(spare, kind="stable").tolist()
        ahead = [np.zeros(len(self.caps) + len(self.prices))]
        for g in order[:0:-1]:
            least = np.append(blocks[g].min(axis=0), weighted[g].min(axis=0))
            ahead.append(down(ahead[-1] + least))
        totals = np.zeros((1, len(self.caps)))
        for g in order:
            amounts, weights = np.split(ahead.pop(), [len(self.caps)])
            room, so_far = up(self.budgets - weights), dot_down(totals, self.prices[0])
            held: list[Floats] = []
            for old, new in self._pairs(so_far, weighted[g][:, 0], room[0]):
                grown = down(totals[old] + blocks[g][new])
                grown = grown[self._fits(down(grown + amounts))]
                _hold(held, grown[(dot_down(grown, self.prices.T) <= room).all(axis=1)])
            totals = np.concatenate(held)
            if not len(totals):
                return
            sort, first = _alike(totals[:, self.counted])
            totals = np.minimum.reduceat(totals[sort], first)
        raise Unproved("a plan within the limits may score less than is claimed")

    def run(self) -> None:
        table, floors, count = self.table, self.proof.floors, len(self.table.blocks)
        if len(floors) != count or len(self.proof.slopes) not in (0, count):
            raise Unproved(f"floors and slopes need one entry for each of the {count} blocks")
        needs = np.zeros((count, len(self.caps)))
        for g, block in enumerate(table.blocks):
            least = np.array([use.min(axis=0) for use in table.uses(g)]) * self.uses
            needs[g] = [*map(sum_down, least.T), *self._losses(g, block.empty(), 0)[0]]
        others = np.maximum(down(np.array([sum_down(column) for column in needs.T]) - needs), 0)
        slack = max(up(self.budgets[0] - sum_down(floors)), 0.0)
        blocks = []
        for g, floor in enumerate(floors):
            blocks.append(self.patterns(g, up(floor + slack), others[g]))
            if (dot_down(blocks[-1], self.prices[0]) < floor).any():
                raise Unproved(f"a pattern of {table.blocks[g].name!r} weighs less than its floor")
        if all(len(rows) for rows in blocks):
            self._combine(blocks)
