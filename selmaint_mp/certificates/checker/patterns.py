"""Checks that no plan of an option table is feasible and scores `target` or less.

At prices from 0, such a plan's weighted total is at most the target plus the priced caps. If each
block's patterns weigh at least a floor, few of them are light enough to be in such a plan. Those
are listed, component by component, and then combined, block by block. A row is dropped only if a
lower bound on it breaks a cap or that budget, and rows are merged only into one that is no worse
than any of them. The claim holds if no row is left at the end.
"""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.certificates.checker.arithmetic import (
    Unproved,
    dot_down,
    dot_up,
    down,
    multipliers,
    sum_down,
    up,
)
from selmaint_mp.certificates.checker.claim import Argument, Claim, Numbers, Work
from selmaint_mp.certificates.checker.effort import Effort, hold
from selmaint_mp.certificates.checker.merging import alike, front, merged
from selmaint_mp.certificates.checker.question import Question, question_of
from selmaint_mp.certificates.checker.small_blocks import small_blocks
from selmaint_mp.clock import Clock
from selmaint_mp.reliability.blocks import SURE, Parallel, tangent_gap

MAX_PRICE_ROWS = 200
_MOST_COMPARED = 5000  # patterns of a block, each with all others
_MIXING = 1e-12  # the share by which a mixed loss can err


class PatternProof(Argument):
    kind: Literal["patterns"] = "patterns"
    work: Work = Field(description="Combinations to be examined")
    prices: tuple[Numbers, ...] = Field(min_length=1, max_length=MAX_PRICE_ROWS)
    floors: Numbers = Field(description="By block: no pattern weighs less at the first prices")
    slopes: tuple[Numbers, ...] = Field(
        default=(), description="By block: of tangents to its losses"
    )

    def check(self, claim: Claim, clock: Clock) -> int:
        return self.refute(question_of(claim), clock)

    def refute(self, question: Question | None, clock: Clock) -> int:
        """Raise `Unproved` unless the answer is no, as None says it is. Return the work."""
        if question is None:
            return 0
        check = _PatternCheck(question, self, clock)
        check.run()
        return check.effort.work


class _PatternCheck:
    def __init__(self, question: Question, proof: PatternProof, clock: Clock) -> None:
        self.question, self.table, self.caps = question, question.table, question.caps
        self.proof, self.effort = proof, Effort(proof.work, clock)
        priced = question.priced
        self.prices = np.zeros((len(proof.prices), len(self.caps)))
        self.prices[:, priced] = multipliers(
            proof.prices, (len(self.prices), len(priced)), "prices"
        )
        if self.prices[:, np.isinf(self.caps)].any():
            raise Unproved("prices: a quantity with no limit has a price")
        self.budgets = dot_up(np.where(np.isinf(self.caps), 0, self.caps), self.prices.T)
        self.counted = np.ones(len(self.caps), dtype=bool)
        self.counted[priced] = np.isfinite(self.caps[priced])

    def _pairs(self, left: Floats, right: Floats, limit: float) -> Iterator[tuple[Ints, Ints]]:
        return self.effort.pairs(left, right, limit, len(self.caps) + len(self.prices))

    def _fits(self, totals: Floats) -> Bools:
        fits: Bools = np.all(totals <= self.caps, axis=1)
        if self.table.mixture is not None:
            mixed = self.table.mixed(totals[:, : self.question.first_row])[:, -1]
            fits &= mixed * (1 - _MIXING) <= self.caps[self.table.resources]
        return fits

    def _least(self, group: int, use: Floats, state: Floats, done: int) -> Floats:
        """Return lower bounds on a block's columns, from its state after `done` components."""
        block = self.table.blocks[group]
        losses = block.best_case(state, done)
        return self.question.totals(group, use, losses, exact=done == len(block.options))

    def _separated(self, group: int, uses: list[Floats]) -> tuple[float, list[Floats]]:
        """Return a constant and values by option, whose sum no pattern weighs less than."""
        block, question = self.table.blocks[group], self.question
        edges = [self.table.resources, question.first_row]
        for_use, for_loss, for_rows = np.split(self.prices[0], edges)
        priced = [dot_down(use, np.append(for_use, for_rows)) for use in uses]
        if not question.monotone[group]:
            return -math.inf, priced
        if not (self.proof.slopes and self.proof.slopes[group] and isinstance(block, Parallel)):
            return 0.0, priced
        slopes = multipliers(self.proof.slopes[group], for_loss.shape, "slopes")
        logs = [dot_down(np.maximum(options, SURE), slopes) for options in block.options]
        for_loss = down(for_loss + dot_down(question.by_loss[group], for_rows))
        constant = sum_down(tangent_gap(for_loss, slopes, SURE)[0])
        return constant, [down(a + b) for a, b in zip(priced, logs, strict=True)]

    def patterns(self, group: int, limit: float, others: Floats) -> Floats:
        """Return rows as good as any pattern that weighs up to `limit` and fits beside `others`."""
        block, uses = self.table.blocks[group], self.question.uses(group)
        constant, separated = self._separated(group, uses)
        width = uses[0].shape[1]
        use, state, spent = np.zeros((1, width)), block.empty(), np.zeros(1)
        for i, options in enumerate(block.options):
            later = sum_down([constant, *(values.min() for values in separated[i + 1 :])])
            ahead = np.zeros(width)
            for amounts in uses[i + 1 :]:
                ahead = down(ahead + amounts.min(axis=0))
            held: list[Floats] = []
            for old, new in self._pairs(spent, separated[i], up(limit - later)):
                grown = down(use[old] + uses[i][new])
                joined = block.join(state[old], i, options[new])
                least = self._least(group, down(grown + ahead), joined, i + 1)
                keep = self._fits(down(least + others)) & (dot_down(least, self.prices[0]) <= limit)
                hold(
                    held,
                    np.column_stack((down(spent[old] + separated[i][new]), grown, joined))[keep],
                )
            found = np.concatenate(held)
            if not len(found):
                return np.zeros((0, len(self.caps)))
            # Where a row rewards a loss, a better state cannot stand for a worse one.
            monotone = self.question.monotone[group]
            order, first = alike(found[:, 1:]) if monotone else merged(found[:, 1:])
            least = np.minimum.reduceat(found[order, : 1 + width], first)
            spent, use, states = least[:, 0], least[:, 1:], found[order, 1 + width :]
            state = (
                block.best_of(states, np.append(first, len(order))) if monotone else states[first]
            )
        return self._least(group, use, state, len(separated))

    def _combine(self, blocks: list[Floats]) -> None:
        weighted = [dot_down(rows, self.prices.T) for rows in blocks]
        # Any order is valid. Blocks with close alternatives go first, after those with none.
        spare = [
            np.ptp(np.sort(weights[:, 0])[:2]) if len(weights) > 1 else -1 for weights in weighted
        ]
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
                hold(held, grown[(dot_down(grown, self.prices.T) <= room).all(axis=1)])
            totals = np.concatenate(held)
            if not len(totals):
                return
            sort, first = alike(totals[:, self.counted])
            totals = np.minimum.reduceat(totals[sort], first)
        raise Unproved("a plan within the limits may score less than is claimed")

    def _others(self) -> Floats:
        """Return, for each block, lower bounds on what all other blocks add to each column."""
        needs = np.zeros((len(self.table.blocks), len(self.caps)))
        for g, block in enumerate(self.table.blocks):
            least = np.array([use.min(axis=0) for use in self.question.uses(g)])
            needs[g] = self._least(g, np.array([[*map(sum_down, least.T)]]), block.empty(), 0)[0]
        others = down(np.array([sum_down(column) for column in needs.T]) - needs)
        return np.maximum(others, np.where(needs.min(axis=0) < 0, -np.inf, 0))

    def _small(self, limits: Floats, others: Floats) -> dict[int, Floats]:
        """Return what `patterns` does, for all the blocks that are quicker to list in full."""
        listed: dict[int, Floats] = {}
        for groups, rows in small_blocks(self.question):
            self.effort.clock.check()
            keep = dot_down(rows, self.prices[0]) <= limits[groups, None]
            keep[keep] = self._fits(down(rows[keep] + others[groups[np.nonzero(keep)[0]]]))
            listed |= {g: rows[k, keep[k]] for k, g in enumerate(groups.tolist())}
        return listed

    def run(self) -> None:
        table, floors, count = self.table, self.proof.floors, len(self.table.blocks)
        if len(floors) != count or len(self.proof.slopes) not in (0, count):
            raise Unproved(f"floors and slopes need one entry for each of the {count} blocks")
        slack = max(up(self.budgets[0] - sum_down(floors)), 0.0)
        limits, others = up(np.array(floors) + slack), self._others()
        listed, blocks = self._small(limits, others), []
        for g, floor in enumerate(floors):
            self.effort.clock.check()
            rows = listed[g] if g in listed else self.patterns(g, limits[g], others[g])
            weights = dot_down(rows, self.prices[0])
            if (weights < floor).any():
                raise Unproved(f"a pattern of {table.blocks[g].name!r} weighs less than its floor")
            few = 1 < len(rows) <= _MOST_COMPARED
            blocks.append(front(rows[np.argsort(weights)], self.counted) if few else rows)
        if all(len(rows) for rows in blocks):
            self._combine(blocks)
