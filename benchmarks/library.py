"""Add instances to the benchmark library, and improve their plans and bounds.

    python benchmarks/library.py add mission plain 100 1000 --seed 1
    python benchmarks/library.py add mission crews+setups 200 --set crews=8
    python benchmarks/library.py refresh "mission-*" --time-limit 60
    python benchmarks/library.py refresh mission-plain-100-1 --plan record.json

An instance never changes once it has been added. Its plan and its bound are replaced only by
better ones. A family "A+B" is an instance of the family A that also has the feature B.
"""

import argparse
import json
import math

import numpy as np

import selmaint_mp as sm
from selmaint_mp.experiments.library import traits
from selmaint_mp.features.crews.family import with_crews
from selmaint_mp.features.setups.family import with_setups
from selmaint_mp.io import library as files
from selmaint_mp.io.instances import load_plan
from selmaint_mp.problems.generation import Draws
from selmaint_mp.results import OPTIMAL_GAP, Goal

SHARED_WORK = {"crews": (with_crews, 5), "setups": (with_setups, 10)}  # and how many by default
ROUNDING = 1e-9  # a plan that beats a bound by less than this share does not refute it


def with_feature(data, feature, seed, counts):
    """Return an instance with crews, set-ups, or the structure of a family such as `bridge`."""
    subsystems = data["subsystems"]
    size = sum(len(subsystem["components"]) for subsystem in subsystems)
    if feature in SHARED_WORK:
        add, usual = SHARED_WORK[feature]
        count = {feature: counts.get(feature, usual)}
        return add(Draws(np.random.default_rng([seed, 1]), 0, size, 0, **count), data)
    sizes = {"components": size, "redundancy": len(subsystems[0]["components"])}
    network = sm.generate(data["problem"], family=feature, **sizes)
    return data | {"structure": network.to_dict()["structure"]}


def generated(problem, family, components, seed, settings):
    first, *features = family.split("+")
    sizes = {name: value for name, value in settings.items() if name not in features}
    data = sm.generate(problem, family=first, components=components, seed=seed, **sizes).to_dict()
    for feature in features:
        data = with_feature(data, feature, seed, settings)
    data["source"] = data["source"].replace(f"family {first},", f"family {family},")
    size = traits(sm.load(data))["components"]
    return sm.load(data | {"name": f"{problem}-{family}-{size}-{seed}"})


def improved(problem, old, result, plans):
    """Return the record with the best of all plans, each evaluated afresh, and the best bound."""
    goal = Goal.of(result, problem.objective_name)
    known = [plan for plan in (old and old.plan, *plans) if plan]
    found = [plan for plan in (sm.evaluate(problem, plan) for plan in known) if plan.feasible]
    found += [result] if result.plan else []
    best = min(found, key=lambda plan: goal.score(plan.objective), default=None)
    objective = best and best.objective
    bounds = [bound for bound in (old and old.bound, result.bound) if bound is not None]
    bound = max(bounds, key=goal.score, default=None)
    if (goal.gap(bound, objective) or 0) > ROUNDING:
        raise SystemExit(f"{problem.name}: a plan of {objective} refutes the bound {bound}")
    gap = goal.gap(objective, bound)
    status = result.status
    if best:
        status = "optimal" if (math.inf if gap is None else gap) <= OPTIMAL_GAP else "feasible"
    return files.BestKnown(
        name=files.PREFIX + problem.name,
        **{key: traits(problem)[key] for key in ("problem", "family", "components")},
        status=status,
        objective=objective,
        bound=bound,
        gap=gap,
        plan=best and best.plan,
    )


def store(best, seconds):
    files.write_best(best)
    print(
        f"{best.name}: {best.status}, {best.objective}, gap {best.gap}, {seconds:.1f} s", flush=True
    )


def add(arguments):
    settings = {key: json.loads(text) for key, text in (s.split("=") for s in arguments.set)}
    for size in arguments.components:
        problem = generated(arguments.problem, arguments.family, size, arguments.seed, settings)
        name = files.PREFIX + problem.name
        if name in files.names():
            print(f"{name}: is there already, and stays as it is")
            continue
        result = sm.solve(problem, time_limit=arguments.time_limit)
        store(improved(problem, None, result, []), result.seconds)
        files.write_instance(name, problem.to_dict())


def refresh(arguments):
    plans = [load_plan(path) for path in arguments.plan]
    for row in sm.library(*arguments.patterns).rows:
        if row["status"] in ("optimal", "infeasible") and not (arguments.all or plans):
            continue
        problem, old = sm.load(row["name"]), files.read_best(row["name"])
        starts = [plan for plan in (*plans, old.plan) if plan] or None
        result = sm.solve(problem, time_limit=arguments.time_limit, initial=starts)
        store(improved(problem, old, result, plans), result.seconds)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    commands = parser.add_subparsers(required=True)
    adding = commands.add_parser("add", help="generate, solve and freeze an instance of each size")
    adding.add_argument("problem")
    adding.add_argument("family")
    adding.add_argument("components", type=int, nargs="+")
    adding.add_argument("--seed", type=int, default=1)
    adding.add_argument("--set", action="append", default=[], help="KEY=VALUE, for sm.generate")
    refreshing = commands.add_parser("refresh", help="solve the open instances again")
    refreshing.add_argument("patterns", nargs="*")
    refreshing.add_argument("--all", action="store_true", help="the solved instances too")
    refreshing.add_argument("--plan", action="append", default=[], help="a file with a plan to try")
    for command, run in ((adding, add), (refreshing, refresh)):
        command.add_argument("--time-limit", type=float, default=5.0, help="for each instance [5]")
        command.set_defaults(run=run)
    arguments = parser.parse_args()
    arguments.run(arguments)


if __name__ == "__main__":
    main()
