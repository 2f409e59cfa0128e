"""The runs on one instance, and the best plan and bound that they are measured against."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from selmaint_mp.experiments.entrants import Entrant
from selmaint_mp.io.library import BestKnown
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Goal, Result

ROUNDING = 1e-9  # values whose gap is less than this differ only in the order of their sums


def is_simulated(result: Result) -> bool:
    """Whether a policy's objective is a mean over runs, which may be lucky."""
    return "interval" in result.statistics


@dataclass(frozen=True)
class Outcome:
    """A run's result, or the error that ended it."""

    entrant: Entrant
    seed: int | None
    result: Result | None
    error: str | None = None

    @property
    def searched(self) -> bool:
        """Whether the run was a search. A user's function may instead have been a policy."""
        is_policy = self.result and self.result.statistics.get("policy") == "function"
        return self.entrant.searches and not is_policy


@dataclass(frozen=True)
class Contest:
    """The runs on one instance.

    A `reference` run adds its plan and its bound, but has no row. So does the library's `record`.
    """

    instance: str | None
    problem: Problem
    outcomes: Sequence[Outcome]
    reference: Result | None = None
    record: BestKnown | None = None

    @cached_property
    def results(self) -> list[Result]:
        """The results of all runs that answer the contest's question."""
        found = [self.reference, *(o.result for o in self.outcomes if not self.is_apart(o))]
        return [result for result in found if result]

    @cached_property
    def goal(self) -> Goal:
        return Goal.of(next(iter(self.results), None), self.problem.objective_name)

    def is_apart(self, outcome: Outcome) -> bool:
        """Whether a run solved an edited model of its own, which answers another question."""
        return bool(outcome.entrant.foreign and outcome.result and outcome.result.edits)

    def of(self, outcome: Outcome) -> "Contest":
        """Return the contest whose bound a run is measured to."""
        if self.is_apart(outcome):
            return Contest(self.instance, self.problem, (), outcome.result)
        return self

    @cached_property
    def best(self) -> float | None:
        """The objective of the best plan. A simulated one counts only where nothing is proven."""
        bounded = self.record or any(result.bound is not None for result in self.results)
        results = [r for r in self.results if not (bounded and is_simulated(r))]
        sources: list[Result | BestKnown | None] = [*results, self.record]
        found = (source.objective for source in sources if source and source.objective is not None)
        return min(found, key=self.goal.score, default=None)

    def refutes(self, bound: float | None) -> bool:
        """Whether the best plan is better than a bound allows."""
        return (self.goal.gap(bound, self.best) or 0) > ROUNDING

    @cached_property
    def bound(self) -> float | None:
        """The best bound. One that says nothing would make every gap 100%, and counts as none."""
        proofs = (o.result for o in self.outcomes if not o.entrant.foreign)
        sources: list[Result | BestKnown | None] = [self.reference, *proofs, self.record]
        found = (source.bound for source in sources if source and source.bound is not None)
        bound = max((x for x in found if not self.refutes(x)), key=self.goal.score, default=None)
        useful = bound is not None and (self.goal.score(bound) != 0 or bound == self.best)
        return bound if useful else None

    def gap(self, objective: float | None) -> float | None:
        """Return the gap to the bound, or to the best plan where there is none."""
        return self.goal.gap(objective, self.best if self.bound is None else self.bound)
