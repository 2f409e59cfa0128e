"""The state of one solve: the best plan, the best bound, and how they came about."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import Enum, auto
from typing import NamedTuple

from selmaint_mp.arrays import Ints
from selmaint_mp.clock import Clock, Spent, Stopped
from selmaint_mp.results import OPTIMAL_GAP, Rows, signed_gap
from selmaint_mp.spaces.space import Space
from selmaint_mp.untyped import Json

LEAST_GAP = 2e-9
"""Sums of floating-point numbers cannot close the last digits of a gap of 0."""


class Claim(NamedTuple):
    """A dual bound that a user's method reported. Nothing checks it, so it proves nothing."""

    score: float
    objective: float  # the same in the user's units

    def is_refuted_by(self, score: float) -> bool:
        return score + OPTIMAL_GAP * abs(score) < self.score

    def gap(self, score: float | None) -> float | None:
        """Return a plan's gap to this bound, or None if there is no plan or it beats the bound."""
        return None if score is None or self.is_refuted_by(score) else signed_gap(score, self.score)


class Verdict(Enum):
    """How an exact route left a search."""

    OPEN = auto()  # it has a gap
    CLOSED = auto()
    NO_PLAN = auto()  # no plan has a finite score


class Point(NamedTuple):
    """A moment in the history of a search."""

    seconds: float
    iteration: int
    evaluations: int
    score: float | None
    bound: float | None
    claim: Claim | None = None


class Search:
    """Collects plans and bounds from whichever methods work on a space.

    Everything is in terms of the space's score, which is minimised. A plan
    enters only through `offer`, which evaluates it, so no solver's own objective value is kept.
    With a `cutoff`, only plans that score below it are of interest.
    """

    def __init__(
        self,
        space: Space,
        clock: Clock,
        gap: float = OPTIMAL_GAP,
        cutoff: float = math.inf,
        observer: Callable[[Search], None] | None = None,
    ) -> None:
        self.space = space
        self.clock = clock
        self.gap = gap
        self.cutoff = cutoff
        self.observer = observer
        self.vector: Ints | None = None
        self.score = math.inf
        self.bound = space.lowest
        self.bounded = False
        self.claim: Claim | None = None
        self.infeasible = False
        self.stopped_early = False
        self.iteration = 0
        self.history: list[Point] = []
        self.notes: list[str] = []
        self.details: dict[str, Rows] = {}
        self.edits: list[str] = []  # of the model whose space this is
        self.constraints: Rows = []  # those edits as data, if all are added constraints
        self.edited_model: dict[str, Json] | None = None  # or else the whole model, if it is linear
        self.values: dict[str, float | None] = {}
        self.statistics: dict[str, Json] = {}

    @property
    def primal_bound(self) -> float:
        """The score that a plan must beat."""
        return min(self.score, self.cutoff)

    @property
    def target(self) -> float:
        """A bound that is enough to stop at, with a margin for rounding."""
        return self.primal_bound * (1 - math.copysign(0.9 * self.gap, self.primal_bound))

    @property
    def closed(self) -> bool:
        if self.infeasible:
            return True
        if self.vector is None and math.isinf(self.cutoff):
            return False
        return self.bounded and signed_gap(self.primal_bound, self.bound) <= max(
            self.gap, LEAST_GAP
        )

    @property
    def verdict(self) -> Verdict:
        if self.bound == math.inf:
            return Verdict.NO_PLAN
        return Verdict.CLOSED if self.closed else Verdict.OPEN

    def offer(self, vector: Ints) -> bool:
        """Evaluate a plan, keep it if it is the best so far, and return whether it is feasible."""
        vector = self.space.canonical(vector)
        score, feasible = self.space.assess(vector)
        if feasible and (self.vector is None or score < self.score):
            if self.infeasible or score + OPTIMAL_GAP * abs(score) < self.bound:
                self.note("A plan beat a bound that a solver had reported, so it was discarded.")
                self.bound, self.infeasible = self.space.lowest, False
            self.vector, self.score = vector.copy(), score
            self.bound = min(self.bound, score)
            self.record()
        return feasible

    def raise_dual_bound(self, bound: float) -> None:
        """Take note that no feasible plan scores below `bound`."""
        bound = min(float(bound), self.score)
        if bound > self.bound or not self.bounded:
            self.bound, self.bounded = max(self.bound, bound), True
            self.record()

    def prove_complete(self) -> None:
        """Take note that no feasible plan is left to find."""
        self.infeasible = self.vector is None and math.isinf(self.cutoff)
        self.raise_dual_bound(self.cutoff)

    def record(self) -> None:
        bound = self.bound if self.bounded else None
        score = None if self.vector is None else self.score
        effort = (self.clock.elapsed, self.iteration, self.clock.evaluations)
        self.history.append(Point(*effort, score, bound, self.claim))
        if self.observer:
            self.observer(self)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def count(self, name: str, amount: float) -> None:
        self.statistics[name] = self.statistics.get(name, 0) + amount

    @contextmanager
    def portion(self, share: float, at_most: float = math.inf) -> Iterator[None]:
        """Run a block for a share of what the clock has left, and carry on when that is used up."""
        whole, self.clock = self.clock, self.clock.portion(share, at_most)
        try:
            yield
        except Spent:
            pass
        except Stopped:
            self.stopped_early = True
        finally:
            self.clock = whole
