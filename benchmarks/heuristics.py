"""The heuristics, with no help from an exact solver and with three kinds of it."""

from statistics import median

from baselines import elitist_ga, pymoo_ga
from harness import generated, timed

import selmaint_mp as sm

METHODS = ["de", "ga", "tabu"]
SCHEDULES = ("pandey-horizon", "eldhadaf-spares", "molaei-insurance")


def _rows(study, *columns):
    return [{name: row[name] for name in ("method", *columns)} for row in study.rows]


def hundred(_):
    problem = sm.load(generated("mission", components=100))
    study = sm.compare(problem, [*METHODS, "de/paper", "ga/paper"], seeds=7, time_limit=3)
    return _rows(study, "median_gap", "worst_gap", "hit_rate", "seconds")


def _is_one_break(problem):
    return not (problem.scheduled or problem.adaptive)


def bundled_hits(_):
    rows = []
    for name in (name for name in sm.bundled() if _is_one_break(sm.load(name))):
        (row,) = sm.compare(sm.load(name), ["ga"], seeds=20).rows
        rows.append(
            {"instance": name, "hits_of_20": round(20 * row["hit_rate"]), "seconds": row["seconds"]}
        )
    return rows


def schedules(_):
    return [
        {"instance": name} | row
        for name in SCHEDULES
        for row in _rows(
            sm.compare(sm.load(name), METHODS, seeds=3, time_limit=30),
            "median_gap",
            "worst_gap",
            "seconds",
        )
    ]


def seeding(_):
    problem = sm.load(generated("mission", components=1000, family="many_resources"))
    bound = problem.score_of(sm.solve(problem, time_limit=5).bound)
    nearby = problem.updated(
        {f"limits.{name}": 0.97 * limit for name, limit in problem.limits.items()}
    )
    starts = {
        "none": lambda: None,
        "optimum of limits 3% tighter": lambda: sm.solve(nearby, gap=1e-3).plan,
        "linear relaxation": lambda: sm.relaxed_plan(problem),
        "incumbent after 0.5 s": lambda: sm.solve(problem, time_limit=0.5).plan,
    }
    rows = []
    for label, find in starts.items():
        plan, seconds = timed(find)
        rows.append({"start": label, "start_seconds": seconds})
        for method in METHODS:
            runs = [
                sm.solve(problem, method, seed=seed, time_limit=2, initial=plan and [plan])
                for seed in range(3)
            ]
            rows[-1][f"{method}_gap"] = median(
                1 - bound / problem.score_of(run.objective) for run in runs
            )
    return rows


def _median_gaps(budget, seeds):
    """Return a row for each instance, with the median gap of each search and baseline."""
    missions = {f"mission, {n:,}": sm.generate("mission", components=n) for n in (60, 200, 1000)}
    rows = []
    for name, problem in (missions | {name: sm.load(name) for name in SCHEDULES}).items():
        methods = [*METHODS, pymoo_ga, elitist_ga]
        study = sm.compare(problem, methods, seeds=seeds, evaluations=budget)
        gaps = {f"{row['method']}_gap": row["median_gap"] for row in study.rows}
        rows.append({"evaluations": budget, "instance": name} | gaps)
    return rows


def small_budget(_):
    return _median_gaps(2000, seeds=3)


def medium_budget(_):
    return _median_gaps(20_000, seeds=3)


def large_budget(_):
    return _median_gaps(200_000, seeds=1)
