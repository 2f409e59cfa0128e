"""Methods and formulations side by side, each measured against the proven bound."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product

from selmaint_mp.errors import InputError, check_number
from selmaint_mp.experiments.edited import on_edits
from selmaint_mp.experiments.entrants import Entrant, Method, seed_list
from selmaint_mp.experiments.lineup import Entry, Starts, entrants_of, line_up, told_apart
from selmaint_mp.experiments.tabulation import Contest, Outcome, labelled_results, tabulate
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import OPTIMAL_GAP, Result, Status, Study

_USUAL = ("auto", "de", "ga", "tabu")
_LEAST_FOR_THE_BOUND = 10.0  # seconds, however short the runs' own limit
_WELL_WITHIN = 0.8  # of a time limit; `auto` changes course only later, so its run is the same

Family = Sequence[Problem] | Mapping[str, Problem]


def compare(
    problem: Problem | Family,
    methods: Sequence[Entry] | Mapping[str, Entry] | None = None,
    *,
    formulations: Sequence[Method] = (),
    model: Method | None = None,
    seeds: int | Iterable[int] = 1,
    seed: int = 0,
    target: float = OPTIMAL_GAP,
    grid: Mapping[str, Iterable[object]] | None = None,
    starts: Starts | None = None,
    time_limit: float | None = None,
    progress: Callable[[str], None] | None = None,
    **options: object,
) -> Study:
    """Run methods and formulations on one instance or several, against the proven bounds.

    A method is a name such as "tabu", "ga/paper" or "milp/outer", a user's function, or a dict
    with `method` and any of `label`, `parameters`, `initial`, `grid` and other options of `solve`.
    Methods and instances may also be given as dicts by label. Each of `formulations` is built
    whole and measured. With `model`, a function that builds an edited model of an instance, every
    method works on that model, and the function is passed each formulation's name as `formulation`.

    `grid` maps parameters or options to lists of values, and a method enters once for each
    combination. Each search enters once for each of `starts`, such as "cold", "relaxation" and
    "exact:2". Other options, such as `evaluations` and `parameters`, go to the methods that take
    them. A method that uses random numbers runs once for each of `seeds`, a list or a count from
    `seed`. A run hits when its gap is at most `target`.
    """
    if isinstance(methods, str) or isinstance(formulations, str):
        raise InputError("methods and formulations: must be lists")
    check_number("target", target, 0, 1, float)
    problems, numbers = _named(problem), seed_list(seeds, seed)
    usual = [*_USUAL, *([] if model else _shared_rules(list(problems.values())))]
    named = methods if methods or formulations else usual
    models = told_apart([Entrant.of_formulation(name) for name in formulations])
    shared = {"time_limit": time_limit, **options}
    entrants = line_up([*entrants_of(named or ()), *models], shared, grid, starts)
    entrants = [entrant.following(model) for entrant in entrants]
    prover = Entrant.of("auto").following(model)
    for entrant, instance in product(entrants, problems.values()):
        entrant.check(instance)

    contests, interrupted = [], False
    for name, instance in problems.items():
        reference, outcomes = _runs(
            instance, prover, entrants, numbers, time_limit, _teller(progress, name)
        )
        contests.append(Contest(name, instance, outcomes, reference))
        interrupted = any(r and r.interrupted for r in (reference, *(o.result for o in outcomes)))
        if interrupted:
            break

    tables, notes = tabulate(contests, target)
    if any(entrant.foreign for entrant in entrants):
        notes.append("The status of a user's formulation is that of its own model.")
    if interrupted:
        notes.append("Interrupted; the last run is cut short and later ones are missing.")
    remarks = {remark: None for instance in problems.values() for remark in instance.remarks()}
    objectives = {contest.goal.name for contest in contests}
    return Study(
        kind="compare",
        tables=tables,
        notes=[*_verdicts(contests), *notes, *on_edits(c.reference for c in contests), *remarks],
        settings={
            "objective": objectives.pop() if len(objectives) == 1 else "objective",
            "bound": contests[0].bound if len(problems) == 1 else None,
            "target": target,
        },
        results=labelled_results(contests),
    )


def _named(problems: Problem | Family) -> Mapping[str | None, Problem]:
    """Return the instances by name. One that is given alone has none."""
    if isinstance(problems, Problem):
        return {None: problems}
    listed = list(problems.values()) if isinstance(problems, Mapping) else problems
    if not isinstance(listed, list | tuple) or {isinstance(p, Problem) for p in listed} != {True}:
        raise InputError("expected a problem from load(), or a list or a dict of them")
    if isinstance(problems, Mapping):
        return {str(name): problem for name, problem in problems.items()}
    names = [problem.name or problem.problem for problem in listed]
    if len(set(names)) < len(names):
        names = [f"{name} {number}" for number, name in enumerate(names, 1)]
    return dict(zip(names, listed, strict=True))


def _shared_rules(problems: list[Problem]) -> list[str]:
    rules = [problem.suitable_rules() for problem in problems]
    return [rule for rule in rules[0] if all(rule in own for own in rules)]


def _teller(progress: Callable[[str], None] | None, instance: str | None) -> Callable[[str], None]:
    def say(text: str) -> None:
        if progress:
            progress(f"{instance}: {text}" if instance else text)

    return say


def _runs(
    problem: Problem,
    prover: Entrant,
    entrants: list[Entrant],
    seeds: list[int],
    time_limit: float | None,
    say: Callable[[str], None],
) -> tuple[Result, list[Outcome]]:
    """Return the run that proves the bound on one instance, and the entrants' runs."""
    say("proving the bound")
    limit = time_limit and max(time_limit, _LEAST_FOR_THE_BOUND)
    last = reference = prover.setting("time_limit", limit).run(problem, None)
    outcomes: list[Outcome] = []
    for entrant in entrants:
        for seed in seeds if entrant.random else [None]:
            if last.interrupted:
                return reference, outcomes
            say(entrant.label + ("" if seed is None else f", seed {seed}"))
            last = reference if _repeats(entrant, reference, limit) else entrant.run(problem, seed)
            outcomes.append(Outcome(entrant, seed, last))
    return reference, outcomes


def _repeats(entrant: Entrant, reference: Result, reference_limit: float | None) -> bool:
    """Whether an entrant would only repeat the run that proved the bound."""
    plain = entrant.method == "auto" and entrant.given.keys() <= {"time_limit", "model"}
    limit = entrant.given.get("time_limit")
    if not plain or limit == reference_limit:
        return plain
    return reference.seconds <= _WELL_WITHIN * min(limit or math.inf, reference_limit or math.inf)


def _verdicts(contests: list[Contest]) -> list[str]:
    """Return what the gaps are measured to."""
    notes, proven = [], []
    for contest in contests:
        name = contest.instance or "the instance"
        if contest.reference and contest.reference.status == Status.INFEASIBLE:
            notes.append(f"The instance{f' {name}' if contest.instance else ''} is infeasible.")
        elif contest.bound is None:
            continue
        elif (gap := contest.gap(contest.best)) is not None and gap <= OPTIMAL_GAP:
            proven.append(contest.best)
        else:
            notes.append(
                f"No optimum of {name} is proven, so gaps are to the bound {contest.bound} and "
                "may overstate."
            )
    if len(proven) == len(contests):
        which = f", {proven[0]:.9g}" if len(proven) == 1 else " of each instance"
        notes.append(f"Gaps are to the proven optimum{which}.")
    return notes
