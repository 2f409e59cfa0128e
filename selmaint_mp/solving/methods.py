"""Running one method on one problem."""

from selmaint_mp.arrays import Ints
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.enumeration import enumerate_plans
from selmaint_mp.exact.needless_work import drop_needless_work
from selmaint_mp.exact.options import EXACT, SEARCHES, Options
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.heuristics.population import spread_plans
from selmaint_mp.heuristics.searches import run_built_in, run_function
from selmaint_mp.search import Search

_RANDOM_STARTS = 12  # beside the exact method's plan, of which the fallback takes the best


def run(search: Search, strategy: Strategy, options: Options, starts: list[Ints]) -> None:
    """Work on the search until the method ends or the clock stops it."""
    method = options.method
    for vector in starts:
        search.offer(vector)
    if method in EXACT:
        formulation = strategy.formulation(options)
        strategy.offer_obvious(search)
    with search.portion(1):
        if method == "auto":
            _auto(search, strategy, formulation, options)
        elif method in EXACT:
            strategy.prove(search, formulation, options)
        elif method == "enumerate":
            enumerate_plans(search)
        elif options.heuristic or method in SEARCHES:
            _search(search, strategy, options, starts)
        else:
            _rule(search, strategy, options)
    if method in (*EXACT, "enumerate"):
        drop_needless_work(search)


def _auto(search: Search, strategy: Strategy, formulation: str | None, options: Options) -> None:
    with search.portion(0.85):
        try:
            strategy.prove(search, formulation, options)
        except TooLargeError as error:
            search.note(f"No exact formulation fits: {error}.")
    if search.closed or search.clock.interrupted:
        strategy.trivial_bound(search)
        return
    strategy.trivial_bound(search)
    if search.bound == 0:
        with search.portion(0.5):
            strategy.relax(search)
    before, starts = search.score, [] if search.vector is None else [search.vector]
    # A search that stopped early may have only an obvious plan, which a random one can beat.
    starts += list(spread_plans(search.space.sizes, _RANDOM_STARTS, strategy.rng)) if starts else []
    with search.portion(1):
        _search(search, strategy, Options(method="tabu", seed=options.seed), starts)
    search.statistics["fallback"] = "tabu"
    search.note(
        "The exact method did not close the gap, so tabu search went on from its best plan and "
        + ("improved it." if search.score < before else "found none better.")
    )


def _search(search: Search, strategy: Strategy, options: Options, starts: list[Ints]) -> None:
    problem, given, seed = strategy.problem, options.all_parameters(), int(options.seed or 0)
    if options.heuristic:
        run_function(search, options.heuristic, problem, given, seed, starts)
        return
    preset = options.preset or "default"
    if preset == "paper":
        preset = problem.paper_ga if options.method == "ga" else "pandey"
    run_built_in(search, options.method, preset, given, seed, starts)


def _rule(search: Search, strategy: Strategy, options: Options) -> None:
    rule = strategy.problem.rules[options.method]
    rule.follow(search, strategy.problem, **{name: getattr(options, name) for name in rule.options})
