"""What each special path of the dense path gains, found by switching it off.

A path stays only while it saves a fifth of the processor time on some family. The section runs each
on the family that shows its gain. Run this file to try some paths on every family.
"""

import math
import sys
import time
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np
from harness import warm_up

import selmaint_mp as sm
from selmaint_mp.errors import TooLargeError

PATIENCE = 2  # a run without a path is stopped at this multiple of the time with it
LEAST_LIMIT = 1.0  # seconds
REPEAT_BELOW = 1.0  # seconds; a shorter run is the best of three


def mission(components, family="plain", **sizes):
    return lambda: sm.generate("mission", components=components, family=family, **sizes)


def least_cost(make):
    def changed():
        problem = make()
        floor = sm.solve(problem, gap=0.01).objective ** 1.2
        return problem.updated({"objective": "min_cost", "min_reliability": floor})

    return changed


def all_alike(count=1000):
    options = [
        {"name": "nothing", "reliability": 0.99},
        {"name": "replace", "reliability": 0.999, "use": {"cost": 1}},
    ]
    subsystems = [
        {"name": f"S{i}", "components": [{"name": f"C{i}", "options": options}]}
        for i in range(count)
    ]
    limits = {"cost": count // 2}
    return sm.load({"format": 1, "problem": "mission", "limits": limits, "subsystems": subsystems})


FAMILIES = {
    "plain, 100": mission(100),
    "plain, 1,000": mission(1000),
    "identical": mission(1000, "identical"),
    "correlated": mission(1000, "correlated"),
    "physics": mission(1000, "physics"),
    "two modes": mission(1000, "two_modes"),
    "k out of n": mission(1000, "k_out_of_n"),
    "least cost": least_cost(mission(1000)),
    "identical, 5,000": mission(5000, "identical"),
    "identical, 3 resources": mission(1000, "identical", resources=3, seed=1),
    "subsystems all alike": all_alike,
    "multistate": lambda: sm.generate("multistate", components=1000),
    "opportunity": lambda: sm.generate("opportunity", components=3000),
    "5 resources, 24": mission(24, "many_resources"),
    "5 resources, 100": mission(100, "many_resources"),
    "12 resources, 60": mission(60, "many_resources", resources=12),
    "wide, 20": mission(1000, "wide", redundancy=20),
    "wide, 50": mission(1000, "wide", redundancy=50),
    "wide and identical": mission(400, "identical", redundancy=40),
    "identical, wide, 50": mission(1000, "identical", redundancy=50),
    "pandey-horizon, J = 6": lambda: sm.load("pandey-horizon", {"missions": 6}),
    "pandey-horizon, J = 8": lambda: sm.load("pandey-horizon", {"missions": 8}),
    "eldhadaf-spares": lambda: sm.load("eldhadaf-spares"),
    "plain, 60,000": mission(60_000),
}


def give_up(*_):
    raise TooLargeError("switched off")


# Each path: what switches it off, under selmaint_mp.exact, and the family that shows its gain.
PATHS = {
    "pricing in arrays": ("blocks.array_listing._FEWEST_BLOCKS", math.inf, "plain, 1,000"),
    "prices from a sample": ("blocks.array_listing._SAMPLE", math.inf, "plain, 60,000"),
    "one of equal patterns": (
        "blocks.array_listing._distinct",
        lambda found: np.arange(len(found.places)),
        "identical",
    ),
    "ties shared out": (
        "decomposition.master._shared_out",
        lambda chosen, *_: chosen[-1],
        "subsystems all alike",
    ),
    "dominance in the beam": ("kernels.beam.FEW_LIMITS", -1, "identical"),
    "nearby prices": ("kernels.beam.nearby_multipliers", lambda _, w, __: w[:, None], "Fyffe"),
    "the widest beam": (
        "kernels.knapsack._suits_branching",
        lambda _: True,
        "identical, 3 resources",
    ),
    "halves": ("kernels.meet_in_the_middle.Halves.below", give_up, "5 resources, 100"),
    "levels in the halves": ("kernels.meet_in_the_middle._LEVELS", 1, "5 resources, 100"),
    "no halves for few totals": ("kernels.knapsack._FEW_TOTALS", 0, "Fyffe"),
    "the tree": ("kernels.tree.Tree.below", give_up, "12 resources, 60"),
    "rising thresholds": ("kernels.thresholds._FIRST_SHARE", 1.0, "12 resources, 60"),
    "listing by tangents": (
        "one_break.routes.TangentEnumerator",
        give_up,
        "wide, 50",
    ),
    "one tangent for a wide block": ("blocks.tangent_listing._MOST_PADDED", 0, "wide, 50"),
    "dominance while extending": (
        "blocks.wide_subsystems.WidePricer._worth_extending",
        lambda *_: slice(None),
        "wide and identical",
    ),
    "whole units": ("blocks.patterns.whole_units", lambda *both: both, "identical, 5,000"),
    "smoothed prices": ("blocks.tangent_listing._SMOOTHING", 0.0, "wide, 20"),
    "dominance after tangents": (
        "blocks.tangent_listing._MOST_TO_FILTER",
        0,
        "identical, wide, 50",
    ),
}


@cache
def instance(family):
    problem = FAMILIES[family]()
    _ = problem.space
    return problem


def seconds(family, limit):
    """Return the processor time to a proof, or infinity if there is none within the limit."""
    problem, times = instance(family), []
    while len(times) < 3 and min(times, default=0) < REPEAT_BELOW:
        started = time.process_time()
        proven = sm.solve(problem, time_limit=limit).status == "optimal"
        times.append(time.process_time() - started if proven else math.inf)
    return min(times)


@cache
def usual(family):
    return seconds(family, 30)


def trial(path, family):
    name, value, _ = PATHS[path]
    limit = max(PATIENCE * usual(family), LEAST_LIMIT)
    with patch(f"selmaint_mp.exact.{name}", value):
        without = seconds(family, limit)
    saved = 1 - usual(family) / (limit if math.isinf(without) else without)
    over = "over " if math.isinf(without) else ""
    return {"path": path, "family": family, "saved": f"{over}{saved:.0%}"}


def special_paths(folder):
    if folder:
        FAMILIES["Fyffe"] = lambda: sm.load(Path(folder) / "fyffe.json", {"limits.weight": 159})
    return [trial(path, family) for path, (*_, family) in PATHS.items() if family in FAMILIES]


if __name__ == "__main__":
    warm_up()
    for path in sys.argv[1:] or PATHS:
        for family in FAMILIES:
            print(*trial(path, family).values(), sep=" | ", flush=True)
