"""Differential evolution, from SciPy. Its best/1/bin is the scheme of Pandey (2014), Appendix A."""

from collections.abc import Sequence

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.heuristics.budgeting import affords_restarts, first_start
from selmaint_mp.heuristics.evaluation import offered, ranking
from selmaint_mp.heuristics.local_search import improve
from selmaint_mp.heuristics.neighbourhood import Neighbourhood
from selmaint_mp.heuristics.parameters import DE, ENDLESS
from selmaint_mp.heuristics.population import first_population
from selmaint_mp.search import Search

_INFEASIBLE = 2000  # above the logarithm of any float, so every feasible plan has less energy
_LEAST_RATIO = 1e-300  # keeps the logarithm of a score of 0 finite
_REDRAWN = 4  # entries of a good plan, to move it out of its local optimum


def de(search: Search, settings: DE, rng: np.random.Generator, initial: Sequence[Ints]) -> None:
    """Evolve a population, and repair and improve two members after every few generations."""
    sizes, generations = search.space.sizes, settings.iterations or ENDLESS
    plans = first_population(sizes, settings, rng, initial)
    score, violation = offered(search, plans)
    order = ranking(score, violation)
    scale = search.score if 0 < search.score < np.inf else 1.0
    search.iteration = 0
    if not settings.improves:
        _evolve(search, settings, rng, plans, generations, scale)
        while settings.iterations is None:  # all members tie, and there is budget left
            plans = first_population(sizes, settings, rng, ())
            _evolve(search, settings, rng, plans, generations, scale)
        return

    near = Neighbourhood(search, rng)

    def improved(vector: Ints) -> Ints:
        return improve(near, vector, settings.repair, settings.local_search)

    best = improved(plans[first_start(near, score, violation, seeded=bool(initial))])
    plans[order[-2]], ample = best, affords_restarts(search)
    for done in range(0, generations, settings.improve_every):
        parent = plans[rng.choice(order[: len(order) // 2])] if ample else best
        plans[order[-1]] = improved(_redrawn(parent, sizes, rng))
        if done:
            plans[order[-2]] = improved(plans[order[-2]] if ample else _redrawn(best, sizes, rng))
        epoch = min(settings.improve_every, generations - done)
        plans, order = _evolve(search, settings, rng, plans, epoch, scale)
        best = plans[order[0]].copy()


def _redrawn(vector: Ints, sizes: Ints, rng: np.random.Generator) -> Ints:
    vector, drawn = vector.copy(), rng.integers(len(vector), size=_REDRAWN)
    vector[drawn] = rng.integers(sizes[drawn])
    return vector


def _evolve(
    search: Search,
    settings: DE,
    rng: np.random.Generator,
    plans: Ints,
    generations: int,
    scale: float,
) -> tuple[Ints, Ints]:
    """Return the population and its ranking after some generations, or once all members tie."""
    from scipy.optimize import differential_evolution  # slow to import

    sizes = search.space.sizes

    def energy(columns: Floats) -> Floats:
        search.clock.check()
        score, violation = offered(search, np.rint(columns.T).astype(int))
        logarithm = np.log(np.maximum(score / scale, _LEAST_RATIO))
        return np.where(violation > 0, _INFEASIBLE + violation, logarithm)

    def count(intermediate_result: object) -> None:
        search.iteration += 1

    outcome = differential_evolution(
        energy,
        bounds=[(0, size - 1) for size in sizes.tolist()],
        strategy=settings.strategy,
        mutation=settings.mutation,
        recombination=settings.crossover,
        maxiter=generations,
        init=plans,
        integrality=np.ones(len(sizes), dtype=bool),
        vectorized=True,
        updating="deferred",
        polish=False,
        tol=0,
        callback=count,
        rng=rng,
    )
    plans = np.clip(np.rint(outcome.population), 0, sizes - 1).astype(int)
    return plans, np.argsort(outcome.population_energies, kind="stable")
