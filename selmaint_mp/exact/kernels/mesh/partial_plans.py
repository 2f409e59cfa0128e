"""Searching a network level by level. A partial plan is a probability on each node of its level."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints, spread
from selmaint_mp.clock import Clock
from selmaint_mp.exact.kernels.mesh.parts import Mesh, Part
from selmaint_mp.reliability.blocks import loss_of
from selmaint_mp.reliability.diagrams import DOWN, UP

_MANY_PATTERNS = 48  # from which it pays to rule out clusters of them first
_BATCH = 800_000  # numbers that one step works on: enough for NumPy, few enough for the cache


class Judge(Protocol):
    """Says which partial plans are worth completing: those with a bound below `limit`."""

    @property
    def limit(self) -> float: ...

    def fits(self, level: int, use: Floats) -> Bools: ...

    def bounds(self, level: int, use: Floats, reach: Floats) -> Floats: ...


@dataclass(frozen=True)
class Partial:
    """Plans for the parts before some level, one in each row."""

    use: Floats
    reach: Floats  # the probability of each node of the level
    rows: Ints  # the pattern of each part so far
    bound: Floats

    @staticmethod
    def empty(network: Mesh) -> Partial:
        use, rows = np.zeros_like(network.least_ahead[:1]), np.zeros((1, 0), dtype=np.int32)
        return Partial(use, network.diagram.start((1,)), rows, np.array([-np.inf]))

    @property
    def level(self) -> int:
        return self.rows.shape[1]

    def __len__(self) -> int:
        return len(self.bound)

    def __getitem__(self, rows: Ints | Bools | slice) -> Partial:
        return Partial(self.use[rows], self.reach[rows], self.rows[rows], self.bound[rows])

    def as_part(self, network: Mesh) -> Part:
        """Return whole plans as the patterns of the network."""
        loss = 0.0 + loss_of(self.reach[:, UP], self.reach[:, DOWN])
        return Part(self.use, loss, network.choices(self.rows), network.entries)


def _extended(network: Mesh, plans: Partial, judge: Judge) -> Partial:
    """Return the plans with each pattern of the next part, less the hopeless, the best first."""
    level, part = plans.level, network.parts[plans.level]
    if_works = network.diagram.advance(level, plans.reach, True)
    if_fails = network.diagram.advance(level, plans.reach, False)

    def hopeful(part: Part, old: Ints, new: Ints) -> Partial:
        """Its `rows` are the pairs of a plan and a pattern that the judge lets through."""
        use = plans.use[old] + part.use[new]
        fits = judge.fits(level + 1, use)
        old, new, use = old[fits], new[fits], use[fits]
        success, failure = part.chances
        reach = if_works[old] * success[new, None] + if_fails[old] * failure[new, None]
        found = Partial(
            use, reach, np.column_stack((old, new)), judge.bounds(level + 1, use, reach)
        )
        return found[found.bound < judge.limit]

    if len(part.loss) < _MANY_PATTERNS:
        old, new = spread(np.full(len(plans), len(part.loss)))
    else:
        best, members, start = part.clusters
        old, cluster = hopeful(best, *spread(np.full(len(plans), len(best.loss)))).rows.T
        pair, within = spread(np.diff(start)[cluster])
        old, new = old[pair], members[start[cluster[pair]] + within]
    found = hopeful(part, old, new)
    found = found[np.argsort(found.bound, kind="stable")]
    rows = np.column_stack((plans.rows[found.rows[:, 0]], found.rows[:, 1].astype(np.int32)))
    return replace(found, rows=rows)


def _batch(network: Mesh, level: int) -> int:
    numbers = len(network.parts[level].loss) * (network.diagram.width(level + 1) + 4)
    return max(1, _BATCH // numbers)


def beam(network: Mesh, judge: Judge, batches: float, clock: Clock) -> Partial:
    """Return good whole plans, by keeping only the best partial plans on each level."""
    plans = Partial.empty(network)
    for level in range(len(network.parts)):
        clock.check()
        plans = _extended(network, plans[: 1 + int(batches * _batch(network, level))], judge)
    return plans


def every_plan(network: Mesh, judge: Judge, clock: Clock) -> Iterator[Partial]:
    """Yield, depth first, all whole plans below the judge's limit, which may fall meanwhile."""
    waiting = [Partial.empty(network)]
    while waiting:
        clock.check()
        plans = waiting.pop()
        size = _batch(network, plans.level)
        if len(plans) > size and plans.bound[size] < judge.limit:
            waiting.append(plans[size:])
        plans = plans[:size]
        plans = _extended(network, plans[plans.bound < judge.limit], judge)
        if len(plans) and plans.level == len(network.parts):
            yield plans
        elif len(plans):
            waiting.append(plans)
