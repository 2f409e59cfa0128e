"""What the adapter asks of a solver, and what comes back."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from threading import Event

from pyomo.core import Objective

from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.exact.solvers.solver import SolverOptions
from selmaint_mp.untyped import Pyomo

_LONGEST_LIMIT = 1e6  # seconds; solvers refuse or overflow on huge limits, so they get none
_SHORTEST_LIMIT = 0.01  # some solvers take 0 for no limit


@dataclass(frozen=True)
class Request:
    """A Pyomo model to be solved to an absolute `gap`, from its variables' values if `warm`."""

    model: Pyomo
    options: SolverOptions
    clock: Clock
    gap: float = 0.0
    warm: bool = False
    stop: Event = field(default_factory=Event)  # set once the answer is wanted at once

    @property
    def seconds(self) -> float | None:
        """The time limit for a solver that starts now."""
        remaining = self.clock.remaining
        return max(remaining, _SHORTEST_LIMIT) if remaining < _LONGEST_LIMIT else None

    @property
    def minimises(self) -> bool:
        objectives = self.model.component_data_objects(Objective, active=True)
        return all(objective.is_minimizing() for objective in objectives)

    @property
    def stopped(self) -> bool:
        return self.stop.is_set() or self.clock.expired

    def check(self) -> None:
        if self.stopped:
            raise Stopped


@dataclass(frozen=True)
class Answer:
    """What a solver has found so far.

    Variables are named by their `id`, which a forked process shares with its
    parent. So an answer can cross a pipe, and a solver never writes to the model.
    """

    values: Mapping[int, float] | None = None
    bound: float = -math.inf
    infeasible: bool = False
    finished: bool = False
    failed: bool = False  # in numerical trouble, which a run without reductions may avoid
    nodes: int = 0

    def after(self, earlier: "Answer") -> "Answer":
        """Return this answer, with the earlier solution or bound where it has none of its own."""
        if self.infeasible:
            return self
        values = earlier.values if self.values is None else self.values
        bound = self.bound if math.isfinite(self.bound) else earlier.bound
        return replace(self, values=values, bound=bound)


Report = Callable[[Answer], None]
Driver = Callable[[Request, Report], Answer]
"""Runs one kind of solver. It reports its progress, in case it is not waited for to the end."""


def by_id(components: Sequence[object], numbers: Iterable[float]) -> dict[int, float]:
    return dict(zip(map(id, components), map(float, numbers), strict=False))


def finite_bound(bound: object) -> float:
    """Return a solver's bound, or -inf if it has none."""
    return float(bound) if isinstance(bound, int | float) and math.isfinite(bound) else -math.inf
