"""One genetic algorithm, whose parameters give the memetic default and the papers' versions."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints, owners
from selmaint_mp.heuristics.budgeting import affords_restarts, first_start
from selmaint_mp.heuristics.evaluation import offered, ranking
from selmaint_mp.heuristics.local_search import improve
from selmaint_mp.heuristics.neighbourhood import Neighbourhood
from selmaint_mp.heuristics.parameters import ENDLESS, GA
from selmaint_mp.heuristics.population import first_population
from selmaint_mp.search import Search
from selmaint_mp.spaces.space import Space

_INFLATION = 10  # on the roulette wheel, a plan 10% over a limit costs twice the worst score
_MOST_INFLATION = 1e6  # keeps an infinite violation on the wheel
_LEAST_COST = 1e-200  # keeps the fitness of a score of 0 finite


class _Population(NamedTuple):
    plans: Ints
    score: Floats
    violation: Floats

    @property
    def order(self) -> Ints:
        return ranking(self.score, self.violation)

    def only(self, rows: Ints) -> "_Population":
        return _Population(self.plans[rows], self.score[rows], self.violation[rows])


def ga(search: Search, settings: GA, rng: np.random.Generator, initial: Sequence[Ints]) -> None:
    """Breed a population, and repair and improve a few children of each generation."""
    space, budget = search.space, search.clock.evaluations_left
    near = Neighbourhood(search, rng) if settings.improves else None
    plans = first_population(space.sizes, settings, rng, initial)
    size = len(plans)
    improved = min(settings.improved_children, size) if near else 0

    def judged(plans: Ints) -> _Population:
        return _Population(plans, *offered(search, plans))

    def improve_rows(plans: Ints, rows: Iterable[int]) -> Ints:
        for row in rows:
            assert near is not None
            plans[row] = improve(near, plans[row], settings.repair, settings.local_search)
        return plans

    population, ample = judged(plans), True
    if near:
        start = first_start(near, population.score, population.violation, seeded=bool(initial))
        improve_rows(plans, [start])
        ample = affords_restarts(search)
        population = judged(improve_rows(plans, rng.integers(size, size=improved * ample)))

    for search.iteration in range(1, (settings.iterations or ENDLESS) + 1):
        search.clock.check()
        children = _children(population, size, space, settings, rng)
        rate = _mutation_rate(search, settings, budget)
        mutated = np.asarray(rng.random(children.shape) < rate)
        children = np.where(mutated, rng.integers(space.sizes, size=children.shape), children)
        if not ample:  # the children to be improved are mutants of the best plan
            children[:improved] = np.where(
                mutated[:improved], children[:improved], population.plans[population.order[0]]
            )
        young = judged(improve_rows(children, range(improved)))
        population = _survivors(population, young, size, settings)


def _mutation_rate(search: Search, settings: GA, budget: float) -> float:
    if not settings.mutation_decay:
        return settings.mutation
    if settings.iterations:
        return settings.mutation * (1 - (search.iteration - 1) / settings.iterations)
    return settings.mutation * (search.clock.evaluations_left / budget)


def _children(
    population: _Population, size: int, space: Space, settings: GA, rng: np.random.Generator
) -> Ints:
    """Return a generation before mutation. A pair has two children, or one by whole groups."""
    twins = settings.crossover_operator != "groups"
    pairs = (size + 1) // 2 if twins else size
    first, second = population.plans[_parents(population, pairs, settings, rng)]
    swapped = _swapped(space, pairs, settings, rng)
    if settings.crossover < 1:
        swapped &= rng.random((pairs, 1)) < settings.crossover
    children = np.where(swapped, second, first)
    if twins:
        children = np.vstack((children, np.where(swapped, first, second)))
    # An odd population has one twin too many, unless the children must compete for their places.
    return children if settings.elitism else children[:size]


def _parents(population: _Population, pairs: int, settings: GA, rng: np.random.Generator) -> Ints:
    """Return the positions of the first and of the second parents."""
    size = len(population.plans)
    if settings.selection == "roulette":
        return rng.choice(size, size=(2, pairs), p=_roulette(population))
    if settings.selection == "truncation":
        return population.order[rng.integers((size + 1) // 2, size=(2, pairs))]
    return population.order[
        rng.integers(size, size=(settings.tournament_size, 2, pairs)).min(axis=0)
    ]


def _roulette(population: _Population) -> Floats:
    """Return chances in inverse proportion to the cost, as in Tambe & Kulkarni (2013).

    The paper does not say how it treats infeasible plans. Here their cost is inflated.
    """
    _, score, violation = population
    inflated = score.max() * (1 + np.minimum(_INFLATION * violation, _MOST_INFLATION))
    fitness = 1 / np.maximum(np.where(violation > 0, inflated, score), _LEAST_COST)
    return fitness / fitness.sum()


def _swapped(space: Space, pairs: int, settings: GA, rng: np.random.Generator) -> Bools:
    """Return which entries each pair of parents exchanges."""
    entry = np.arange(len(space.sizes))
    period = entry % space.periods
    if settings.crossover_operator == "uniform":
        return rng.random((pairs, len(entry))) < 0.5
    if settings.crossover_operator == "two_point":
        low, high = np.sort(rng.integers(len(entry) + 1, size=(2, pairs, 1)), axis=0)
        return (low <= entry) & (entry < high)
    if settings.crossover_operator == "one_point":
        place = period if space.periods > 1 else entry  # a schedule is cut at one period
        return place > rng.integers(place.max() + 1, size=(pairs, 1))
    swapped = (rng.random((pairs, len(space.linked) - 1)) >= 0.5)[:, owners(space.linked)]
    if space.periods > 1:
        swapped[::2] = (period >= rng.integers(1, space.periods, size=(pairs, 1)))[::2]
    return swapped


def _survivors(old: _Population, young: _Population, size: int, settings: GA) -> _Population:
    """Return the best of the children and the elite."""
    if not settings.elitism and not settings.distinct:
        return young
    elite = old.only(old.order[: None if settings.elitism == "all" else settings.elitism])
    merged = _Population(*map(np.concatenate, zip(elite, young, strict=True)))
    order = merged.order
    if settings.distinct:
        differs = (np.diff(merged.score[order]) != 0) | (np.diff(merged.violation[order]) != 0)
        order = order[np.append(True, differs)]
    return merged.only(order[:size])
