"""Searches that know nothing of the package, against which its own are measured."""

import numpy as np


def elitist_ga(task, size=50):
    """Binary tournaments, uniform crossover, mutation at 1/n, and the best of parents and children.

    A smaller violation beats any score.
    """
    rng = np.random.default_rng(task.seed)
    shape = (size, len(task.sizes))
    plans = rng.integers(task.sizes, size=shape)
    score, violation = task.evaluate(plans)
    while True:
        best = np.lexsort((score, violation))[:size]
        plans, score, violation = plans[best], score[best], violation[best]
        first, second = plans[rng.integers(size, size=(2, 2, size)).min(axis=0)]
        children = np.where(rng.random(shape) < 0.5, first, second)
        rows, entries = np.nonzero(rng.random(shape) < 1 / shape[1])
        children[rows, entries] = rng.integers(task.sizes[entries])
        young_score, young_violation = task.evaluate(children)
        plans = np.vstack((children, plans))
        score, violation = np.append(young_score, score), np.append(young_violation, violation)


def pymoo_ga(task, size=40):
    """pymoo's genetic algorithm with its own operators for integers, as in docs/extending.md."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ux import UniformCrossover
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling
    from pymoo.optimize import minimize

    class Plans(Problem):
        def _evaluate(self, x, out):
            out["F"], out["G"] = task.evaluate(x)

    plans = Plans(n_var=len(task.sizes), n_ieq_constr=1, xl=0, xu=task.sizes - 1, vtype=int)
    algorithm = GA(
        pop_size=size,
        sampling=IntegerRandomSampling(),
        crossover=UniformCrossover(),
        mutation=PM(eta=3, vtype=float, repair=RoundingRepair()),
    )
    minimize(plans, algorithm, ("n_eval", task.evaluations_left), seed=task.seed)
