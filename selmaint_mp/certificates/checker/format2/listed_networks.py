"""Lists every network's patterns, which leaves blocks in series for the argument `patterns`."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from selmaint_mp.arrays import Floats
from selmaint_mp.certificates.checker.arithmetic import TINY
from selmaint_mp.certificates.checker.claim import Argument, Claim, Work
from selmaint_mp.certificates.checker.diagram_walk import MARGIN, Walk, network_of
from selmaint_mp.certificates.checker.patterns import PatternProof
from selmaint_mp.certificates.checker.question import Question
from selmaint_mp.clock import Clock
from selmaint_mp.reliability.blocks import Parallel, complement, loss_of
from selmaint_mp.reliability.diagrams import DOWN, UP, Diagram
from selmaint_mp.spaces.table import Table

_LARGEST_LOSS = 600.0  # whose reliability is well above TINY


def _network_patterns(walk: Walk, diagram: Diagram, patterns: Sequence[Floats]) -> Floats:
    by_level = [patterns[group] for group in diagram.order.tolist()]
    worst = sum(
        level_losses[np.isfinite(level_losses[:, -1]), -1].max(initial=0)
        for level_losses in by_level
    )
    underflow = TINY if worst > _LARGEST_LOSS else 0.0
    rows = patterns[0][:0]
    for use, reach in walk.plans(diagram, by_level):
        loss = 0.0 + loss_of(reach[:, UP] + underflow, np.maximum(reach[:, DOWN] - TINY, 0))
        found = np.column_stack((use, np.maximum(loss, 0))) * (1 - MARGIN)
        rows = walk.undominated(np.concatenate((rows, found)))
    return rows


def _as_block(number: int, rows: Floats) -> Parallel:
    loss = rows[:, -1:]
    loss = np.where(np.isinf(loss), loss, np.minimum(loss, _LARGEST_LOSS))
    return Parallel(f"part {number}", [complement(-loss)])


def in_series(walk: Walk) -> Table | None:
    """Return a table that is no worse, with one component for each network or lone subsystem.

    None stands for a table in which nothing fits.
    """
    table, structure = walk.table, walk.table.structure
    patterns = [walk.patterns(group) for group in range(len(table.blocks))]
    if not all(len(rows) for rows in patterns):
        return None
    parts = [patterns[group] for group in structure.series.tolist()]
    parts += [_network_patterns(walk, diagram, patterns) for diagram in structure.networks]
    if not all(len(rows) for rows in parts):
        return None
    return Table(
        sizes=np.array([len(rows) for rows in parts]),
        use=np.concatenate(parts)[:, :-1],
        blocks=[_as_block(number, rows) for number, rows in enumerate(parts, 1)],
        labels=table.labels,
        caps=table.caps,
        objective=table.objective,
    )


def listing_walk(claim: Claim, most_work: int, clock: Clock) -> Walk:
    """Return a walk that keeps apart every resource that is limited or minimised."""
    table = network_of(claim)
    caps = table.caps.copy()
    caps[table.objective] = min(caps[table.objective], np.finfo(float).max / 2)
    return Walk(table, caps[:-1], most_work, clock)


class ListedNetworksProof(Argument):
    kind: Literal["listed networks"] = "listed networks"
    work: Work = Field(description="Combinations to be examined, in listing and again in series")
    in_series: PatternProof

    def check(self, claim: Claim, clock: Clock) -> int:
        walk = listing_walk(claim, self.work, clock)
        table = in_series(walk)
        question = None if table is None else Question(table, claim.target)
        rest = self.in_series.model_copy(update={"work": self.work})
        return max(walk.work, rest.refute(question, clock))
