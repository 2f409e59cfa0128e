"""Networks and wide subsystems, whose patterns are too many to list until the gap is small.

Each *part* of a module is a block of the form, and the module's losses are side variables that
follow from the parts. A *box* holds, for each part, a run of its columns in order of cost. It costs
at least its cheapest columns together with the losses of its best ones, since a better part never
makes a module worse. Boxes are cut until they cost too much or hold a single pattern.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints, least, most, offsets, spread
from selmaint_mp.certificates.checker.arithmetic import lowered
from selmaint_mp.certificates.checker.decomposition.form import Columns
from selmaint_mp.certificates.checker.effort import Effort, require_room
from selmaint_mp.reliability.blocks import Block, mean_loss
from selmaint_mp.reliability.diagrams import Diagram
from selmaint_mp.spaces.space import DEAD

_BRANCHES = 4  # into which a run is cut
_NARROW = 24  # boxes that are kept while a first cheap pattern is sought
_ROUNDING = 1e-11  # covers the error of a loss through a whole diagram


class Member(NamedTuple):
    """A subsystem. Unless it is `wide` it is one part, whose outcomes are its losses. Otherwise
    each component is a part, whose outcomes are its options."""

    parts: Ints
    outcomes: Sequence[Floats]  # by part, with a line for each pattern
    wide: Block | None = None


@dataclass(frozen=True, eq=False)
class Module:
    """`outputs` are its loss at each level, and then the loss of each member that is wide."""

    members: Sequence[Member]
    diagram: Diagram | None  # whose level i is about member i; None for a lone subsystem
    mixture: Floats | None
    outputs: Ints

    @property
    def parts(self) -> Ints:
        return np.concatenate([member.parts for member in self.members])

    def range(self) -> tuple[Floats, Floats]:
        """Return the least and the most that each output can be."""
        parts = [
            (m.wide, outcomes, offsets([len(outcomes)]))
            for m in self.members
            for outcomes in m.outcomes
        ]
        low = self.losses([(wide.best_of if wide else least)(*rest) for wide, *rest in parts])[0]
        if any(member.wide for member in self.members):
            return low * (1 - _ROUNDING), np.full(len(low), DEAD)
        high = self.losses([most(*rest) for _, *rest in parts])[0]
        return low * (1 - _ROUNDING), high * (1 + _ROUNDING)

    def search(self, columns: Columns, costs: Floats, prices: Floats, gap: float = 0.0) -> Pricing:
        return Search(self, columns, costs, prices, gap)

    def losses(self, outcomes: Sequence[Floats]) -> Floats:
        """Return the outputs, given lines of outcomes for each part."""
        each, wide, ahead = [], [], iter(outcomes)
        for member in self.members:
            if member.wide is None:
                each.append(next(ahead))
                continue
            state = member.wide.empty()
            for i in range(len(member.parts)):
                state = member.wide.join(state, i, next(ahead))
            each.append(member.wide.loss(state))
            wide.append(reported(each[-1], self.mixture))
        whole = self.diagram.loss(np.stack(each, axis=-1)) if self.diagram else each[0]
        return np.minimum(np.hstack([whole, *wide]), DEAD)


def reported(losses: Floats, mixture: Floats | None) -> Floats:
    """Return a subsystem's losses as `subsystem_loss` has them, which is mixed over the levels."""
    return np.minimum(losses if mixture is None else mean_loss(losses, mixture)[:, None], DEAD)


class _Runs:
    """The columns of a part in order of cost. Run j at depth d starts at j · _BRANCHES^d."""

    def __init__(self, columns: Ints, costs: Floats, outcomes: Floats, wide: Block | None) -> None:
        self.columns, self.costs, count = columns, costs, len(columns)
        self.depth = math.ceil(math.log(count, _BRANCHES))
        cuts = [np.append(np.arange(0, count, _BRANCHES**d), count) for d in range(self.depth + 1)]
        self.offsets = offsets([len(cut) - 1 for cut in cuts])
        best_of = wide.best_of if wide else least
        self.best = np.vstack([outcomes, *(best_of(outcomes, cut) for cut in cuts[1:])])
        self.worst = None if wide else np.vstack([most(outcomes, cut) for cut in cuts])


class Found(NamedTuple):
    picks: Ints  # by pattern and part: a column
    costs: Floats
    losses: Floats
    dropped: float  # the least cost of any box for which there was no room


class Pricing(Protocol):
    """What a node asks of the search of a module. `Search` says what each method returns."""

    def within(self, limit: float, width: int, effort: Effort) -> Found: ...

    def cheapest(self, width: int, effort: Effort) -> tuple[Found, float]: ...


class Search:
    """Finds the patterns of a module that cost at most `gap` more than the cheapest.

    `costs` are by column, and `prices` by output.
    """

    def __init__(
        self, module: Module, columns: Columns, costs: Floats, prices: Floats, gap: float = 0.0
    ) -> None:
        self.module, self.prices, self.margin = module, prices, columns.margin
        self.runs = []
        for member in module.members:
            for part, outcomes in zip(member.parts.tolist(), member.outcomes, strict=True):
                listed = columns.of_block(part)
                listed = listed[np.argsort(costs[listed], kind="stable")]
                if member.wide is None:
                    listed = listed[
                        ~self._undercut(costs[listed], outcomes[columns.pattern[listed]], gap)
                    ]
                found = outcomes[columns.pattern[listed]]
                self.runs.append(_Runs(listed, costs[listed], found, member.wide))

    def _undercut(self, costs: Floats, losses: Floats, gap: float) -> Bools:
        """Whether each column is dearer, by more than the gap, than one that is no worse."""
        signed = np.minimum(losses, DEAD) * np.sign(self.prices[: losses.shape[1]])
        total = signed.sum(axis=1)
        is_record = total == np.minimum.accumulate(total)
        champion = np.maximum.accumulate(np.where(is_record, np.arange(len(total)), 0))
        cheaper = np.searchsorted(costs, lowered(costs - gap, self.margin))
        return (cheaper > 0) & (signed[champion[cheaper - 1]] <= signed).all(axis=1)

    def _bounds(self, first: Ints, depth: Ints) -> tuple[Floats, Floats]:
        """Return at most the cost of each box, and its least losses."""
        places = [
            runs.offsets[d] + j // _BRANCHES**d
            for runs, j, d in zip(self.runs, first.T, depth.T, strict=True)
        ]
        pairs = list(zip(self.runs, places, strict=True))
        low = high = self.module.losses([runs.best[place] for runs, place in pairs])
        if (self.prices < 0).any():
            high = np.where(depth.any(axis=1, keepdims=True), DEAD, low)
            worst = [runs.worst[place] for runs, place in pairs if runs.worst is not None]
            if len(worst) == len(pairs):
                high = self.module.losses(worst)
        by_loss = lowered(np.where(self.prices < 0, high, low) * self.prices, _ROUNDING)
        costs = np.array([runs.costs[j] for runs, j in zip(self.runs, first.T, strict=True)])
        return lowered(costs, self.margin).sum(axis=0) + by_loss.sum(axis=1), low

    def _cut(self, first: Ints, depth: Ints) -> tuple[Ints, Ints]:
        """Cut each box at the part whose costs differ most."""
        counts = np.array([len(runs.costs) for runs in self.runs])
        ends = np.minimum(first + _BRANCHES**depth, counts)
        spreads = [
            runs.costs[end - 1] - runs.costs[j]
            for runs, j, end in zip(self.runs, first.T, ends.T, strict=True)
        ]
        part = np.where(depth > 0, np.transpose(spreads), -1.0).argmax(axis=1)
        box = np.arange(len(part))
        deeper = np.maximum(depth[box, part] - 1, 0)
        old, piece = spread(-((first - ends)[box, part] // _BRANCHES**deeper))
        first, depth, new = first[old], depth[old], np.arange(len(old))
        first[new, part[old]] += piece * _BRANCHES ** deeper[old]
        depth[new, part[old]] = deeper[old]
        return first, depth

    def within(self, limit: float, width: int, effort: Effort) -> Found:
        """Return the patterns that cost at most a limit, keeping `width` boxes at a time."""
        depth = np.array([[runs.depth for runs in self.runs]])
        first, dropped = np.zeros_like(depth), math.inf
        numbers = sum(2 + runs.best.shape[1] for runs in self.runs)
        while True:
            effort.spend(len(first) * len(self.runs))
            require_room(len(first) * numbers)
            costs, losses = self._bounds(first, depth)
            kept = np.argsort(costs, kind="stable")[: np.count_nonzero(costs <= limit)]
            dropped = min(dropped, costs[kept[width:]].min(initial=math.inf))
            first, depth, kept = first[kept[:width]], depth[kept[:width]], kept[:width]
            if not depth.any():
                picks = [runs.columns[j] for runs, j in zip(self.runs, first.T, strict=True)]
                return Found(np.transpose(picks), costs[kept], losses[kept], dropped)
            first, depth = self._cut(first, depth)

    def cheapest(self, width: int, effort: Effort) -> tuple[Found, float]:
        """Return some cheap patterns, and at most the cost of any."""
        found = self.within(math.inf, _NARROW, effort)
        if found.dropped >= found.costs[0]:
            return found, float(found.costs[0])
        better = self.within(float(found.costs[0]), width, effort)
        bound = better.costs.min(initial=min(found.costs[0], better.dropped))
        return better if better.costs.min(initial=math.inf) < found.costs[0] else found, bound
