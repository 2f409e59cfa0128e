"""Write the table of features.md, by trying each tool on a tiny instance of each kind.

Run `python docs/feature_table.py` after adding a problem or a feature.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import pyomo.environ as pyo

import selmaint_mp as sm
from selmaint_mp.exact.one_break import routes
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.problems.registry import PROBLEMS, problem_class

PAGE = Path(__file__).with_name("features.md")
TABLE = re.compile(r"(?<=<!-- table -->\n).*?(?=<!-- end -->)", re.DOTALL)
SIZES = {"components": 4, "redundancy": 2, "actions": 3, "periods": 2, "scenarios": 2}


def tiny(name: str) -> sm.Problem:
    """Return a small instance, whose components have lives if the problem offers that."""
    generator = problem_class(name).generator
    family = "physics" if "physics" in generator.families else "plain"
    sizes = {size: value for size, value in SIZES.items() if size in generator.sizes}
    return sm.generate(name, family=family, tightness=0.3, **sizes)


def features(problem: sm.Problem) -> Iterator[tuple[str, sm.Problem]]:
    """Yield the instance as it is, and then with each feature that the problem accepts."""
    data = problem.to_dict()
    groups = [group["name"] for group in data.get("subsystems", data.get("components", []))]
    length = data.get("mission_length") or 1
    levels = [{"level": share * length, "probability": 0.5} for share in (1, 0.5)]
    setup = {"name": "scaffold", "components": list(problem.action_names)[-2:], "use": {"cost": 1}}
    changes = {
        "plain": {},
        "structure": {"structure": {"parallel": groups}},
        "load sharing": {"systems.*." * ("systems" in data) + "subsystems.*.load_sharing": 1},
        "crews": {"crews": [{"name": "day"}, {"name": "night", "hire": {"cost": 1}}]},
        "set-ups": {"setups": [setup]},
        "random mission": {"mission_length": levels},
        "chance constraint": {"confidence.time": 0.9, "limit_deviation.time": 0.1},
    }
    for name, change in changes.items():
        with suppress(sm.InputError):
            yield name, problem.updated(change)


def holds(check: Callable[..., object], *arguments: object) -> bool:
    with suppress(sm.InputError):
        return bool(check(*arguments))
    return False


def models(problem: sm.Problem) -> str:
    names = Strategy.of(problem).formulations
    built = [name for name in names if holds(sm.build_model, problem, name)]
    return ", ".join(f"`{name}`" for name in built) or "none"


def solves_without_a_model(problem: sm.Problem) -> bool:
    """Ask as for a large instance, which is not enumerated, and refuse it any reference model."""
    with (
        patch.object(routes, "_FEW_PLANS", 0),
        patch.object(type(Strategy.of(problem)), "build", side_effect=sm.InputError("a model")),
    ):
        return sm.solve(problem).status == "optimal"


def solves_an_edit(problem: sm.Problem) -> bool:
    model = sm.build_model(problem)
    if model.component("choose") is None:
        return False
    model.idle = pyo.Constraint(expr=next(iter(model.choose.values())) == 1)
    return sm.solve(problem, model=model).statistics["route"] == "decomposition"


def searches(problem: sm.Problem) -> bool:
    return all(sm.solve(problem, name, evaluations=40).plan for name in ("de", "ga", "tabu"))


def certifies(problem: sm.Problem) -> bool:
    return sm.verify(sm.certify(problem)).status == "optimal"


CHECKS = {
    "Exact algorithm": solves_without_a_model,
    "Linear edits": solves_an_edit,
    "Heuristics": searches,
    "Certificate": certifies,
}


def table() -> str:
    """Return the table, in which the features of a problem that answer alike share a row."""
    rows = [["Problem", "Features", "Models", *CHECKS], ["---"] * (3 + len(CHECKS))]
    for name in PROBLEMS:
        alike = defaultdict(list)
        for feature, problem in features(tiny(name)):
            answers = [holds(check, problem) for check in CHECKS.values()]
            alike[models(problem), *("yes" if yes else "no" for yes in answers)].append(feature)
        rows += [[f"`{name}`", ", ".join(found), *cells] for cells, found in alike.items()]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def refreshed() -> str:
    return TABLE.sub(lambda _: table(), PAGE.read_text("utf-8"))


if __name__ == "__main__":
    PAGE.write_text(refreshed(), "utf-8")
