"""Random instances, and answers to them that share no code with the package."""

import itertools
import math
import random
from fractions import Fraction

FAMILIES = ("plain", "k_of_n", "tiny", "costly", "on_limit", "edges", "identical", "many", "mixed")


def exact(number):
    """A number as it is written in the file, not as binary rounding left it."""
    return Fraction(repr(number))


def option(name, reliability, **use):
    return {"name": name, "reliability": reliability, "use": use}


def mission(subsystems, limits, **fields):
    """An instance from nested lists of options. A subsystem may be a pair (k, components)."""
    made = []
    for s, item in enumerate(subsystems):
        k, components = item if isinstance(item, tuple) else (1, item)
        named = [{"name": f"C{s}.{c}", "options": o} for c, o in enumerate(components)]
        made.append({"name": f"S{s}", "k": k, "components": named})
    return {"format": 1, "problem": "mission", "limits": limits, "subsystems": made} | fields


def random_mission(seed, family):
    rng = random.Random(f"{family}{seed}")
    resources = ["cost", "time", "crew", "parts", "space"][: 5 if family == "many" else 2]
    sizes = rng.choice([(3, 3), (2, 2, 2), (4, 2), (1, 3, 2), (5,), (1, 1, 4)])

    def reliability(n, k):
        if family == "tiny":
            return 1 - (1e-10 * rng.uniform(0.2, 30)) ** (1 / (n - k + 1))
        if family == "edges":
            return rng.choice([0, 0, 1, 1 - 1e-12, 1e-12, 1e-200, 0.5, rng.random()])
        if family == "mixed":
            return rng.choice([0, 1 - 10 ** -rng.uniform(0, 11), 1 - 10 ** -rng.uniform(0, 6)])
        return round(rng.uniform(0.3, 0.99), 3)

    def amount():
        if family == "costly":
            return 10**8 + rng.randint(0, 9)
        if family == "mixed":
            return 10 ** rng.uniform(-6, 9)
        return rng.randint(1, 9) / 10 if family == "on_limit" else round(rng.uniform(1, 10), 2)

    def options(n, k):
        rising = sorted(reliability(n, k) for _ in range(rng.randint(2, 3)))
        free = rng.random() < 0.9
        return [
            option(f"a{j}", r, **{name: amount() for name in resources if j or not free})
            for j, r in enumerate(rising)
        ]

    subsystems = []
    for n in sizes:
        k = rng.randint(1, n) if family == "k_of_n" or rng.random() < 0.3 else 1
        own = [options(n, k)] * n if family == "identical" else [options(n, k) for _ in range(n)]
        subsystems.append((k, own))
    data = mission(subsystems, {})
    picked = [rng.choice(o) for _, own in subsystems for o in own]
    for name in resources:
        used = float(sum(exact(o["use"].get(name, 0)) for o in picked))
        on_limit = family in ("on_limit", "costly")
        data["limits"][name] = used if on_limit else used * rng.uniform(0.8, 1.3)
    if seed % 3 == 2:
        loss = plan_loss(data, picked)
        data["limits"]["cost"] = None
        floor = math.exp(-loss * rng.uniform(0.7, 1.3))
        data |= {"objective": "min_cost", "min_reliability": floor}
    return data


def log_loss(success):
    """−ln of a Fraction."""
    if success > Fraction(1, 2):
        return -math.log1p(float(success - 1))
    if success == 0:
        return math.inf
    return math.log(success.denominator) - math.log(success.numerator)


def at_least(k, chances):
    counts = [Fraction(1)]
    for r in chances:
        counts = [a * (1 - r) + b * r for a, b in zip([*counts, 0], [0, *counts], strict=True)]
    return sum(counts[k:])


def plan_loss(data, picked):
    left, total = iter(picked), 0.0
    for subsystem in data["subsystems"]:
        chances = [Fraction(next(left)["reliability"]) for _ in subsystem["components"]]
        success = at_least(subsystem["k"], chances)
        total += log_loss(success) if float(success) else math.inf
    return total


def best_mission(data, allowed=lambda plan: True):
    """The optimal score (−ln R or a use) by exhaustive search in rationals; None if infeasible."""
    components = [c for s in data["subsystems"] for c in s["components"]]
    goal, floor = data.get("objective", "max_reliability")[4:], data.get("min_reliability")
    scores = []
    for picked in itertools.product(*(c["options"] for c in components)):

        def used(name, picked=picked):
            return sum(exact(o["use"].get(name, 0)) for o in picked)

        limits = [(name, limit) for name, limit in data["limits"].items() if limit is not None]
        if any(used(name) > exact(limit) * (1 + Fraction(1, 10**12)) for name, limit in limits):
            continue
        if not allowed({c["name"]: o["name"] for c, o in zip(components, picked, strict=True)}):
            continue
        loss = plan_loss(data, picked)
        if floor and loss > -math.log(floor) * (1 + 1e-12) + 4e-16 * (floor < 1):
            continue
        scores.append(loss if goal == "reliability" else float(used(goal)))
    return min(scores, default=None)


def score_of(problem, result):
    """A result's score, with the digits that a reliability near 1 cannot show."""
    problem = problem.for_plan(result.plan)
    return problem.space.assess(problem.encode(result.plan))[0]


def assert_optimal(problem, result, best):
    if best is None:
        assert (result.status, result.plan) == ("infeasible", None), result
        return
    assert result.status == "optimal", result
    score = score_of(problem, result)
    assert score == best or abs(score - best) <= 1e-6 * best, (score, best, result)
