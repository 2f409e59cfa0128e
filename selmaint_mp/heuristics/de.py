"""Differential evolution: SciPy's best/1/bin, the scheme of Pandey (2014), Appendix A."""

from typing import Any

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.heuristics.local_search import improve
from selmaint_mp.heuristics.neighbourhood import Neighbourhood
from selmaint_mp.heuristics.settings import Settings, ranked
from selmaint_mp.search import Search

_EPOCH = 4


def de(search: Search, settings: Settings) -> None:
    """Run DE. The default preset repairs and improves two members after every few generations."""
    space, rng = search.space, settings.rng
    plain = settings.preset == "paper"
    plans = settings.first_population(space, 100 if plain else 24)
    generations = settings.iterations or (1000 if plain else 240)
    order = ranked(search, plans)[2]
    scale = search.score if 0 < search.score < np.inf else 1.0

    def energy(columns: Floats) -> Floats:
        search.clock.check()
        score, violation, _ = ranked(search, np.rint(columns.T).astype(int))
        # Any feasible plan beats any infeasible one.
        return np.where(violation > 0, 2000 + violation, np.log(np.maximum(score / scale, 1e-300)))

    def count(intermediate_result: Any) -> None:
        search.iteration += 1

    near = None if plain else Neighbourhood(search, rng)
    # The thesis gives no F or CR. SciPy draws F anew for each generation.
    done = search.iteration = 0
    while done < generations:
        if near:
            child = plans[rng.choice(order[: len(order) // 2])].copy()
            drawn = rng.integers(len(child), size=4)
            child[drawn] = rng.integers(space.sizes[drawn])
            for row, start in ((order[-1], child), (order[-2], plans[order[-2 if done else 0]])):
                plans[row] = improve(near, start)
        from scipy.optimize import differential_evolution  # slow to import

        epoch = min(_EPOCH if near else generations, generations - done)
        outcome = differential_evolution(
            energy,
            bounds=[(0, size - 1) for size in space.sizes.tolist()],
            strategy="best1bin",
            maxiter=epoch,
            init=plans,
            integrality=np.ones(len(space.sizes), dtype=bool),
            vectorized=True,
            updating="deferred",
            polish=False,
            tol=0,
            callback=count,
            rng=rng,
        )
        plans = np.clip(np.rint(outcome.population), 0, space.sizes - 1).astype(int)
        order = np.argsort(outcome.population_energies, kind="stable")
        done += epoch
