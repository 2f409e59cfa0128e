"""Methods and formulations side by side, each measured against the proven bound."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product

from selmaint_mp.errors import InputError, check_number
from selmaint_mp.experiments.blind_sampling import blind_warnings
from selmaint_mp.experiments.contest import Contest, Outcome
from selmaint_mp.experiments.edited import on_edits
from selmaint_mp.experiments.entrants import Entrant, Method, seed_list
from selmaint_mp.experiments.library import best_known
from selmaint_mp.experiments.lineup import Entry, Starts, entrants_of, line_up, told_apart
from selmaint_mp.experiments.progress import Progress, teller
from selmaint_mp.experiments.tabulation import instance_traits, labelled_results, tabulate
from selmaint_mp.io.instances import is_pattern, load, matching
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import OPTIMAL_GAP, Result, Status, Study

_USUAL = ("auto", "de", "ga", "tabu")
_LEAST_FOR_THE_BOUND = 10.0  # seconds, however short the runs' own limit
_WELL_WITHIN = 0.8  # of a time limit; `auto` changes course only later, so its run is the same

_EXPECTED = "expected a problem from load() or a name, or a list or a dict of them"

Instance = Problem | str
Family = Sequence[Instance] | Mapping[str, Instance]


def compare(
    problem: Instance | Family,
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
    progress: Progress | None = None,
    **options: object,
) -> Study:
    """Run methods and formulations on one instance or several, against the proven bounds.

    On each instance `auto` first proves a bound. A library instance has its stored bound instead,
    and the table "records" names any run that improves on the library. A note names any search
    that does no better than blind sampling.

    Args:
        problem: An instance, a name or a pattern such as "library/mission-*", a list of those, or
            a dict of instances by label.
        methods: A list, or a dict by label. A method is a name such as "tabu", "ga/paper" or
            "milp/outer", a user's function, or a dict with `method` and any of `label`,
            `parameters`, `initial`, `grid` and other options of `solve`. By default they are
            `auto`, the searches and the papers' rules.
        formulations: Formulations that are each built whole and measured.
        model: A function that builds an edited model of an instance, on which every method then
            works. It is passed each formulation's name as `formulation`.
        seeds: A list of seeds, or a count from `seed`. A method that uses random numbers runs
            once for each.
        seed: The first seed.
        target: The gap at which a run counts as a hit.
        grid: Lists of values by parameter or option. A method enters once for each combination.
        starts: Starting plans, such as "cold", "relaxation" and "exact:2". Each search enters
            once for each.
        time_limit: The seconds for each run.
        progress: Called with a line of text before each run.
        **options: Other options of `solve`, such as `evaluations` and `parameters`. Each goes to
            the methods that take it.

    Returns:
        A study whose first table has a row for each instance and method. Its other tables hold the
        statistical tests and every run, and `summary` groups them.

    Examples:
        >>> study = sm.compare("garg-2", ["ga", "tabu"], seeds=3, evaluations=1000)
        >>> [row["method"] for row in study.rows]
        ['ga', 'tabu']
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
    limit = time_limit and max(time_limit, _LEAST_FOR_THE_BOUND)
    prover = Entrant.of("auto").following(model).setting("time_limit", limit)
    for entrant, instance in product(entrants, problems.values()):
        entrant.check(instance)

    contests, interrupted = [], False
    for name, instance in problems.items():
        record, say = None if model else best_known(instance), teller(progress, name)
        reference, outcomes = _runs(instance, None if record else prover, entrants, numbers, say)
        contests.append(Contest(name, instance, outcomes, reference, record))
        interrupted = any(r and r.interrupted for r in (reference, *(o.result for o in outcomes)))
        if interrupted:
            break

    tables, notes = tabulate(contests, target)
    if any(entrant.foreign for entrant in entrants):
        notes.append("The status of a user's formulation is that of its own model.")
    if interrupted:
        notes.append("Interrupted; the last run is cut short and later ones are missing.")
    else:
        notes += [note for c in contests for note in blind_warnings(c, target, model, time_limit)]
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
            "instances": instance_traits(contests),
        },
        results=labelled_results(contests),
    )


def _named(problems: Instance | Family) -> Mapping[str | None, Problem]:
    """Return the instances by name. One that is given alone, and not by a pattern, has none."""
    if isinstance(problems, Problem) or (isinstance(problems, str) and not is_pattern(problems)):
        return {None: _loaded(problems)}
    if isinstance(problems, Mapping) and problems:
        return {str(name): _loaded(problem) for name, problem in problems.items()}
    listed = [problems] if isinstance(problems, str) else problems
    if not isinstance(listed, list | tuple) or not listed:
        raise InputError(_EXPECTED)
    items = [x for item in listed for x in (matching(item) if isinstance(item, str) else [item])]
    loaded = list(map(_loaded, items))
    pairs = zip(items, loaded, strict=True)
    names = [item if isinstance(item, str) else one.name or one.problem for item, one in pairs]
    if len(set(names)) < len(names):
        names = [f"{name} {number}" for number, name in enumerate(names, 1)]
    return dict(zip(names, loaded, strict=True))


def _loaded(instance: Instance) -> Problem:
    if not isinstance(instance, Problem | str):
        raise InputError(_EXPECTED)
    return load(instance) if isinstance(instance, str) else instance


def _shared_rules(problems: list[Problem]) -> list[str]:
    rules = [problem.suitable_rules() for problem in problems]
    return [rule for rule in rules[0] if all(rule in suitable for suitable in rules)]


def _runs(
    problem: Problem,
    prover: Entrant | None,
    entrants: list[Entrant],
    seeds: list[int],
    say: Progress,
) -> tuple[Result | None, list[Outcome]]:
    """Return the run that proves the bound on one instance, if any, and the entrants' runs."""
    if prover:
        say("proving the bound")
    last = reference = prover.run(problem, None) if prover else None
    outcomes: list[Outcome] = []
    for entrant in entrants:
        for seed in entrant.seeds(seeds):
            if last and last.interrupted:
                return reference, outcomes
            say(entrant.label + ("" if seed is None else f", seed {seed}"))
            known = (
                prover and reference and _repeats(entrant, reference, prover.given["time_limit"])
            )
            last = reference if known else entrant.run(problem, seed)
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
    if any(contest.record for contest in contests):
        notes.append("The bound of a library instance is the stored one, unless a run improved it.")
    return notes
