"""A network as the search sees it: a decision diagram, and a list of patterns for each level."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints, least, offsets
from selmaint_mp.clock import Clock
from selmaint_mp.exact.blocks.patterns import PatternBuilder
from selmaint_mp.exact.dominance import undominated
from selmaint_mp.reliability.blocks import complement
from selmaint_mp.reliability.diagrams import Diagram, chances_of
from selmaint_mp.spaces.knapsack import Patterns
from selmaint_mp.spaces.network_table import NetworkTable

_MOST_PAIRS = 30_000  # of patterns, that a merger may compare: a few milliseconds
_MOST_MERGED = 600  # patterns of a merged part; beyond it, two short levels are quicker
_CLUSTER = 12  # similar patterns that one bound may rule out together
_LOWEST_LOG = -50.0  # chances of failing below its exponential are all alike
_WIDEST_LEVEL = 400  # nodes; each partial plan carries a number for every one


@dataclass(frozen=True)
class Part:
    """The patterns of one subsystem, or of several, and the entries of a plan that they set."""

    use: Floats
    loss: Floats
    choices: Ints
    entries: Ints

    @cached_property
    def chances(self) -> tuple[Floats, Floats]:
        return chances_of(self.loss)

    def only(self, rows: Ints | Bools) -> Part:
        return Part(self.use[rows], self.loss[rows], self.choices[rows], self.entries)

    def best(self, resources: Sequence[int]) -> Part:
        """Return the patterns that no other beats in loss and in these resources."""
        return self.only(undominated(np.column_stack((self.use[:, resources], self.loss))))

    @cached_property
    def clusters(self) -> tuple[Part, Ints, Ints]:
        """Return a pattern as good as any in each cluster, their members, and where those start."""
        with np.errstate(divide="ignore"):
            keys = np.column_stack((self.use, np.log(self.chances[1]).clip(min=_LOWEST_LOG)))
        ranges = np.ptp(keys, axis=0)
        keys /= np.where(ranges > 0, ranges, 1.0)
        groups = [np.arange(len(keys))]
        while len(groups[0]) > _CLUSTER:  # halve each along the key in which it is widest
            by_key = (g[np.argsort(keys[g, np.ptp(keys[g], axis=0).argmax()])] for g in groups)
            groups = [half for group in by_key for half in np.array_split(group, 2)]
        members, start = np.concatenate(groups), offsets([len(group) for group in groups])
        use, loss = least(self.use[members], start), least(self.loss[members], start)
        return Part(use, loss, self.choices[members[start[:-1]]], self.entries), members, start

    def patterns(self) -> Patterns:
        return Patterns(np.column_stack((self.use, self.loss)), self.choices)


def resources_of(table: NetworkTable) -> list[int]:
    """Return the resources that are limited or minimised."""
    return sorted({quantity for quantity in table.active if quantity < table.resources})


def subsystem_parts(table: NetworkTable, clock: Clock) -> list[Part]:
    """Return each subsystem's undominated patterns that meet its floor, which may be none."""
    listed = PatternBuilder(table.for_listing()).all(clock)
    parts = []
    for g, patterns in enumerate(listed):
        entries = np.arange(table.groups[g], table.groups[g + 1])
        part = Part(patterns.values[:, :-1], patterns.values[:, -1], patterns.choices, entries)
        # The evaluator may round a loss otherwise, and it has the last word.
        parts.append(part.only(part.loss <= table.block_caps[g] * (1 + 1e-14)))
    return parts


@dataclass(frozen=True)
class Mesh:
    """The diagram's level i is about `parts[i]`."""

    diagram: Diagram
    parts: Sequence[Part]

    @staticmethod
    def of(diagram: Diagram, parts: Sequence[Part]) -> Mesh:
        """Return the network of a diagram whose `order` numbers some parts."""
        by_level = [parts[number] for number in diagram.order.tolist()]
        return Mesh(replace(diagram, order=np.arange(len(by_level))), by_level)

    @cached_property
    def entries(self) -> Ints:
        return np.concatenate([part.entries for part in self.parts])

    @cached_property
    def least_ahead(self) -> Floats:
        """The least of each resource that the parts from each level on must use."""
        least = np.array([part.use.min(axis=0) for part in self.parts])
        return np.vstack((np.cumsum(least[::-1], axis=0)[::-1], np.zeros_like(least[0])))

    def choices(self, rows: Ints) -> Ints:
        """Return the options at `entries`, for each list of one pattern of every part."""
        return np.hstack(
            [part.choices[picks] for part, picks in zip(self.parts, rows.T, strict=True)]
        )

    def reduced(self, resources: Sequence[int]) -> Mesh:
        """Merge neighbouring parts that are in series or in parallel, and drop what is beaten."""
        works, fails, parts = list(self.diagram.works), list(self.diagram.fails), list(self.parts)
        level = 0
        while level + 1 < len(parts):
            pair = slice(level, level + 2)
            both, first = works[level + 1][works[level]], fails[level + 1][works[level]]
            second, neither = works[level + 1][fails[level]], fails[level + 1][fails[level]]
            in_series, in_parallel = np.array_equal(first, neither), np.array_equal(first, both)
            merged = None
            if np.array_equal(first, second) and (in_series or in_parallel):
                merged = _merged(parts[level], parts[level + 1], in_series, resources)
            if merged is None:
                level += 1
            else:
                works[pair], fails[pair], parts[pair] = [both], [neither], [merged]
                level = max(level - 1, 0)
        return Mesh(Diagram(np.arange(len(parts)), works, fails), parts)

    def critical_first(self, failure: Floats) -> Mesh:
        """Order the levels by their share in the system's failures, at these chances of failing.

        Bounds err by a share of what is still to be chosen, so that had better matter little.
        """
        criticality = self.diagram.importance(1 - failure, failure) * failure
        wishes = np.argsort(-criticality, kind="stable").tolist()
        return Mesh.of(self.diagram.reordered(wishes, _WIDEST_LEVEL), self.parts)

    def typical_failure(self) -> Floats:
        """Return a middling chance of failing for each part."""
        return np.array([np.median(part.chances[1]) for part in self.parts])


def _merged(one: Part, other: Part, in_series: bool, resources: Sequence[int]) -> Part | None:
    if len(one.loss) * len(other.loss) > _MOST_PAIRS:
        return None
    left, right = np.divmod(np.arange(len(one.loss) * len(other.loss)), len(other.loss))
    if in_series:
        loss = one.loss[left] + other.loss[right]
    else:
        loss = 0.0 - complement(complement(-one.loss)[left] + complement(-other.loss)[right])
    choices = np.hstack((one.choices[left], other.choices[right]))
    entries = np.concatenate((one.entries, other.entries))
    merged = Part(one.use[left] + other.use[right], loss, choices, entries).best(resources)
    return merged if len(merged.loss) <= _MOST_MERGED else None
