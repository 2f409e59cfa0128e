"""Handing a problem with a few dense rows to the searches that work on a plain table."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from selmaint_mp.arrays import Floats, Ints, least, most, owners
from selmaint_mp.exact.decomposition.builder import options_in_rules
from selmaint_mp.exact.decomposition.master import ROUNDING
from selmaint_mp.rounding import RELAXED
from selmaint_mp.search import Search
from selmaint_mp.spaces.linear_rules import LinearRules
from selmaint_mp.spaces.network_table import NetworkTable
from selmaint_mp.spaces.space import Space
from selmaint_mp.spaces.table import Table

_CLOSING = 4e-9  # a search closes within half this share of its cutoff, so that is set higher


@dataclass(frozen=True)
class Proxy:
    """A table whose score, times `scale` and plus `shift`, is at most that of another space."""

    table: Table
    shift: float = 0.0
    scale: float = 1.0

    def solve(
        self,
        search: Search,
        route: Callable[[Search], object],
        on_plan: Callable[[Ints], object],
        on_bound: Callable[[float], None],
        gap: float = 0.0,
    ) -> None:
        """Run a route on the table, for the plans that may beat the target of a search."""
        offered: list[Ints | None] = [None]

        def cutoff() -> float:
            return (search.target - self.shift) / self.scale * (1 + _CLOSING)

        def follow(inner: Search) -> None:
            if inner.vector is not None and inner.vector is not offered[0]:
                offered[0] = inner.vector
                on_plan(inner.vector)
                inner.cutoff = cutoff()
            if inner.bounded:
                on_bound(inner.bound * self.scale + self.shift - ROUNDING * abs(self.shift))

        if cutoff() <= 0:
            return on_bound(self.shift - ROUNDING * abs(self.shift))
        inner = Search(self.table, search.clock, gap, cutoff(), follow)
        inner.statistics = search.statistics
        root = search.statistics.get("root_score")
        try:
            route(inner)
        finally:  # the root's score would be in the table's units
            search.statistics.pop("root_score", None)
            search.statistics.update({} if root is None else {"root_score": root})
        return None


def without_negatives(values: Floats, start: Ints) -> tuple[Floats, Floats]:
    """Return amounts measured from each segment's least where that is negative, and their sums.

    One amount is taken from each segment, so a total is the new total plus that sum.
    """
    lowest = np.minimum(least(values, start), 0)
    return values - lowest[owners(start)], lowest.sum(axis=0)


def as_table(space: Space, rules: LinearRules, most_rows: int) -> Proxy | None:
    """Return some rules as the resources and the floors of a table, if that is all they are."""
    if not isinstance(space, Table) or space.mixture is not None or len(rules.variables.names):
        return None
    by_option, on_loss = options_in_rules(space, rules), rules.on("loss", 1).toarray()[:, 0]
    on_blocks = rules.terms.get("subsystem_loss")
    is_linear = np.diff(by_option.indptr) > 0
    is_floor = (
        np.zeros(len(on_loss), dtype=bool) if on_blocks is None else np.diff(on_blocks.indptr) > 0
    )
    if (1 * is_linear + (on_loss != 0) + is_floor > 1).any() or (on_loss < 0).any() or is_floor[0]:
        return None
    if on_blocks is not None and is_floor.any():
        are_floors = (np.diff(on_blocks.indptr) <= 1).all() and (on_blocks.data > 0).all()
        if not (are_floors and isinstance(space, NetworkTable)):
            return None
    is_resource = (on_loss == 0) & ~is_floor
    if is_resource[1:].sum() > most_rows:
        return None
    amounts = by_option[np.flatnonzero(is_resource)].toarray().T
    use, shifts = without_negatives(amounts, space.start)
    negative = most(np.maximum(-amounts, 0), space.start).sum(axis=0)
    caps = rules.sides[is_resource] - shifts + 2 * RELAXED * negative
    floor = (rules.sides[on_loss > 0] / on_loss[on_loss > 0]).min(initial=math.inf)
    if (caps < 0).any() or floor < 0:
        return None
    labels = [*(rules.names[row] for row in np.flatnonzero(is_resource).tolist()), "reliability"]
    objective = len(caps) if on_loss[0] else 0
    table = replace(space, use=use, labels=labels, caps=np.append(caps, floor), objective=objective)
    if isinstance(table, NetworkTable):
        table = replace(table, block_caps=rules.upper_bounds("subsystem_loss", len(table.blocks)))
    return Proxy(table, rules.offset + (0.0 if on_loss[0] else shifts[0]), on_loss[0] or 1.0)
