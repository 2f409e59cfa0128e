"""Choosing the number of missions where that is left open, with a bound on every other number."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from selmaint_mp.clock import Clock, Spent, Stopped
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact import enumeration
from selmaint_mp.exact.blocks.priced_graphs import unlimited_bound
from selmaint_mp.exact.options import EXACT, Options
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.heuristics.claims import withdraw_claim
from selmaint_mp.problems.open_ended import MAX_MISSIONS, OpenEnded
from selmaint_mp.results import OPTIMAL_GAP, Plan, Rows
from selmaint_mp.search import Point, Search
from selmaint_mp.solving import methods
from selmaint_mp.tables.cells import Row

_SEARCHED = 3  # how many of the most promising numbers a heuristic works on
_GLANCE = 0.15  # of a budget; a descent takes part of this, so the survey reaches ten numbers


@dataclass
class _Case:
    problem: OpenEnded
    search: Search

    @property
    def bound(self) -> float:
        return math.inf if self.search.infeasible else self.search.bound


class _Choice:
    """One search for each number of missions, and a bound on the numbers not yet looked at."""

    def __init__(
        self, problem: OpenEnded, options: Options, clock: Clock, tell: Callable[..., None]
    ):
        self.problem, self.options, self.clock, self.tell = problem, options, clock, tell
        self.proving = options.method in (*EXACT, "enumerate")
        self.cases: dict[int, _Case] = {}
        self.history: list[Point] = []
        self.next = 2
        self.known_tail = self.tail

    @property
    def best(self) -> _Case:
        return min(self.cases.values(), key=lambda case: case.search.score)

    @property
    def score(self) -> float:
        return self.best.search.score if self.cases else math.inf

    @property
    def tail(self) -> float:
        beyond = self.next > (self.problem.most_missions or math.inf)
        return math.inf if beyond else self.problem.bound_from(self.next)

    def case(self, missions: int) -> _Case:
        if missions not in self.cases:
            fixed = self.problem.with_missions(missions)
            gap = OPTIMAL_GAP if self.options.gap is None else self.options.gap
            self.cases[missions] = _Case(
                fixed, Search(fixed.space, self.clock, gap, observer=self.observe)
            )
        return self.cases[missions]

    def observe(self, search: Search) -> None:
        bound = min(self.known_tail, *(case.bound for case in self.cases.values()))
        score = self.score if math.isfinite(self.score) else None
        state = (score, bound if self.proving else None)
        if not self.history or state != (self.history[-1].score, self.history[-1].bound):
            point = Point(self.clock.elapsed, search.iteration, self.clock.evaluations, *state)
            self.history.append(point)
            self.tell(point)

    def survey(self) -> None:
        """Give each number a quick bound and a quick plan, until all larger ones cost too much."""
        clock = self.clock.portion(0.4)
        while self.next <= MAX_MISSIONS and self.known_tail < self.score:
            (self.clock if math.isinf(self.score) else clock).check()
            case = self.case(self.next)
            search = case.search
            search.raise_dual_bound(self.known_tail)
            self.next += 1
            self.known_tail = self.tail
            search.raise_dual_bound(unlimited_bound(case.problem.space, self.clock))
            if math.isinf(search.bound):
                search.prove_complete()
            elif search.bound < self.score:
                if self.options.method == "enumerate":
                    enumeration.enumerate_plans(search)
                else:
                    if self.options.evaluations:
                        search.clock = self.clock.portion(_GLANCE)
                    Strategy.of(case.problem).descend(search)

    def finish(self) -> None:
        """Work on each number that could still win, the most promising first."""
        waiting = sorted(self.cases.values(), key=lambda case: (case.search.score, case.bound))
        waiting = [c for c in waiting if c.bound < self.score or c is self.best]
        waiting = [c for c in waiting if not c.search.infeasible]
        if not self.proving:
            waiting = waiting[:_SEARCHED]
        for done, case in enumerate(waiting):
            self.clock.check()
            search, left = case.search, len(waiting) - done
            if case.bound >= self.score and case is not self.best:
                if left > 1 or not self.options.evaluations:
                    continue
                case, search = self.best, self.best.search  # which gets the rest of the budget
            others = [c.search.score for c in self.cases.values() if c is not case]
            search.cutoff = min(others, default=math.inf)
            search.clock = self.clock.portion(max(1 / left, 0.5) if self.proving else 1 / left)
            starts = [] if search.vector is None else [search.vector]
            if self.options.method != "enumerate":
                methods.run(search, Strategy.of(case.problem), self.options, starts)


def choose_missions(
    problem: OpenEnded,
    options: Options,
    clock: Clock,
    tell: Callable[..., None],
    starts: Sequence[Plan] = (),
) -> tuple[OpenEnded, Search]:
    """Return the instance with the best number of missions, and a search that speaks for all."""
    choice = _Choice(problem, options, clock, tell)
    if options.method in EXACT:
        Strategy.of(problem).formulation(options)
    choice.case(2)
    for plan in starts:
        case = choice.case(problem.for_plan(plan).breaks + 1)
        case.search.offer(case.problem.encode(plan))
    stopped = False
    for stage in (choice.survey, choice.finish):
        try:
            stage()
        except Spent:
            pass
        except Stopped:
            stopped = True
        except TooLargeError as error:
            raise TooLargeError(f"{error}; or fix missions, or lower max_missions") from None
    whole = _combined(choice, stopped)
    if whole.infeasible and options.explain:
        missions, case = max(choice.cases.items())
        case.search.clock, case.search.notes = clock, []
        with suppress(Stopped):
            Strategy.of(case.problem).suggest_remedies(case.search)
        whole.notes = [f"With {missions} missions: {note}" for note in case.search.notes]
        whole.details |= case.search.details
    return choice.best.problem, whole


def _combined(choice: _Choice, stopped: bool) -> Search:
    best, cases, tail = choice.best, dict(sorted(choice.cases.items())), choice.tail
    whole = Search(best.problem.space, choice.clock, best.search.gap)
    whole.vector, whole.score, whole.history = best.search.vector, best.search.score, choice.history
    whole.statistics, whole.notes = best.search.statistics, best.search.notes
    for case in cases.values():  # with no plan at all, the search may not have run on `best`
        if "parameters" in case.search.statistics:
            whole.statistics.setdefault("parameters", case.search.statistics["parameters"])
    if any(case.search.claim for case in cases.values()):
        withdraw_claim(whole, "it holds for one number of missions only")
    whole.stopped_early = stopped or any(case.search.stopped_early for case in cases.values())
    rows: Rows = []
    for missions, case in cases.items():
        search = case.search
        row: Row = {
            "missions": missions,
            "best_found": search.score if search.vector is not None else None,
        }
        if choice.proving:
            proven = search.bound >= search.score * (1 - OPTIMAL_GAP)
            status = (
                "optimal" if proven else "ruled out" if search.bound >= whole.target else "open"
            )
            bound = None if search.infeasible else search.bound
            row |= {"bound": bound, "status": "infeasible" if search.infeasible else status}
        rows.append(row)
    if choice.proving:
        if math.isfinite(tail):
            status = "ruled out" if tail >= whole.target else "open"
            rows.append({"missions": f"{choice.next} or more", "bound": tail, "status": status})
            if status == "open":
                whole.note(
                    f"No bound rules out {choice.next} or more missions; max_missions would."
                )
        others = min([tail, *(case.bound for case in cases.values() if case is not best)])
        whole.statistics["other_missions_bound"] = others
        whole.bound, whole.bounded = min(others, best.bound, whole.score), True
        whole.infeasible = math.isinf(whole.bound)
    whole.details["numbers_of_missions"] = rows
    return whole
