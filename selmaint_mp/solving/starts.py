"""Starting plans that a run finds for itself, in its own time."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.exact.options import AUTO_TIME_LIMIT, RELAXATION, Options, exact_start_seconds
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Plan
from selmaint_mp.search import Search


@dataclass
class Starts:
    plans: list[Plan] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    seconds: float | None = None  # None where all the plans were given

    def report(self, search: Search) -> None:
        search.notes[:0] = self.notes
        if self.seconds is not None:
            search.statistics["start_seconds"] = self.seconds


def relaxation_start(problem: Problem, clock: Clock) -> Plan:
    return problem.decode(Strategy.of(problem).rounded_relaxation(clock))


def find_starts(
    problem: Problem, options: Options, clock: Clock, exactly: Callable[[Clock], Plan | None]
) -> Starts:
    """Return `initial` with a plan in place of each word. `exactly` does a short exact run."""
    starts = Starts()
    for start in options.initial or ():
        if not isinstance(start, str):
            starts.plans.append(start)
            continue
        began, plan = clock.elapsed, None
        with suppress(Stopped):
            if start == RELAXATION:
                plan = relaxation_start(problem, clock.portion(1, AUTO_TIME_LIMIT))
            else:
                plan = exactly(clock.portion(1, exact_start_seconds(start, options.time_limit)))
        starts.seconds = (starts.seconds or 0) + clock.elapsed - began
        if plan is None:
            starts.notes.append(f"The start {start} gave no plan, so the run went on without it.")
        else:
            starts.plans.append(plan)
    return starts
