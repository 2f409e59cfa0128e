"""Genetic algorithms: a memetic one by default, and the papers' own as presets."""

import numpy as np

from selmaint_mp.arrays import Floats, Ints, owners
from selmaint_mp.heuristics.local_search import improve
from selmaint_mp.heuristics.neighbourhood import Neighbourhood
from selmaint_mp.heuristics.settings import Settings, ranked
from selmaint_mp.search import Search


def ga(search: Search, settings: Settings) -> None:
    {"default": _memetic, "tambe": _tambe, "molaei": _molaei}[settings.preset](search, settings)


def _mutate(plans: Ints, sizes: Ints, rate: float, rng: np.random.Generator) -> Ints:
    return np.where(rng.random(plans.shape) < rate, rng.integers(sizes, size=plans.shape), plans)


def _memetic(search: Search, settings: Settings) -> None:
    """Binary tournaments, crossover of whole groups, and local search on some of the children."""
    space, rng = search.space, settings.rng
    near, group = Neighbourhood(search, rng), owners(space.groups)
    plans = settings.first_population(space, 24)
    size = len(plans)
    for row in (ranked(search, plans)[2][0], *rng.integers(size, size=3)):
        plans[row] = improve(near, plans[row])
    plans = plans[ranked(search, plans)[2]]
    for search.iteration in range(1, (settings.iterations or 50) + 1):
        search.clock.check()
        first, second = plans[rng.integers(len(plans), size=(2, 2, size)).min(axis=0)]
        from_first = (rng.random((size, len(space.groups) - 1)) < 0.5)[:, group]
        if space.periods > 1:
            period = np.arange(len(group)) % space.periods
            from_first[::2] = (period < rng.integers(1, space.periods, size=(size, 1)))[::2]
        children = np.where(from_first, first, second)
        children = _mutate(children, space.sizes, min(0.3, 3 / len(group)), rng)
        for row in range(min(3, size)):
            children[row] = improve(near, children[row])
        plans = np.vstack((plans, children))
        score, violation, order = ranked(search, plans)
        distinct = np.append(True, (np.diff(score[order]) != 0) | (np.diff(violation[order]) != 0))
        plans = plans[order[distinct][:size]]


def _crossed(parents: Ints, swapped: np.ndarray) -> Ints:
    """Return the two children of each pair of parents, which exchange the marked entries."""
    first, second = parents
    return np.vstack((np.where(swapped, second, first), np.where(swapped, first, second)))


def _roulette(score: Floats, violation: Floats) -> Floats:
    """Return chances in inverse proportion to the cost, which the paper calls the fitness.

    The paper does not say how it treats infeasible plans. Here their cost is inflated.
    """
    cost = np.where(violation > 0, score.max() * (1 + np.minimum(10 * violation, 1e6)), score)
    fitness = 1 / np.maximum(cost, 1e-200)
    return fitness / fitness.sum()


def _tambe(search: Search, settings: Settings) -> None:
    """Tambe & Kulkarni (2013), section VI: roulette wheel and two-point crossover."""
    space, rng = search.space, settings.rng
    plans = settings.first_population(space, 200)
    size, entry = len(plans), np.arange(len(space.sizes))
    pairs = (size + 1) // 2
    for search.iteration in range(1, (settings.iterations or 2000) + 1):
        score, violation, _ = ranked(search, plans)
        search.clock.check()
        parents = plans[rng.choice(size, size=(2, pairs), p=_roulette(score, violation))]
        low, high = np.sort(rng.integers(len(entry) + 1, size=(2, pairs, 1)), axis=0)
        swapped = (low <= entry) & (entry < high) & (rng.random((pairs, 1)) < 0.8)
        plans = _mutate(_crossed(parents, swapped)[:size], space.sizes, 0.05, rng)
    ranked(search, plans)


def _molaei(search: Search, settings: Settings) -> None:
    """Molaei et al. (2014), section 6: the best plans cross at one period.

    Their mutation at rate 0.1 is "non-uniform", read here as a rate that falls to 0 by the end.
    """
    space, rng = search.space, settings.rng
    plans = settings.first_population(space, 10)
    size, generations = len(plans), settings.iterations or 100
    place = np.arange(len(space.sizes))
    if space.periods > 1:
        place %= space.periods
    pairs = (size + 1) // 2
    for search.iteration in range(1, generations + 1):
        plans = plans[ranked(search, plans)[2][:size]]
        search.clock.check()
        parents = plans[rng.integers(pairs, size=(2, pairs))]
        children = _crossed(parents, place > rng.integers(place.max() + 1, size=(pairs, 1)))
        rate = 0.1 * (1 - (search.iteration - 1) / generations)
        plans = np.vstack((plans, _mutate(children, space.sizes, rate, rng)))
    ranked(search, plans)
