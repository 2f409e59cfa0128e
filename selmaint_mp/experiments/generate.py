"""Seeded random instances of every problem. Each has a feasible plan."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from selmaint_mp.errors import InputError, check_number, choices
from selmaint_mp.problems.base import Problem, without_garbage_collection
from selmaint_mp.problems.fields import MAX_COMPONENTS, MAX_RESOURCES
from selmaint_mp.problems.registry import problem_class

Data = dict[str, Any]

FAMILIES = (
    "plain",
    "identical",
    "correlated",
    "many_resources",
    "wide",
    "k_out_of_n",
    "physics",
    "two_modes",
)
_DEFAULTS: dict[str, dict[str, int]] = {
    "mission": {"components": 100, "redundancy": 4, "actions": 5, "resources": 2},
    "multistate": {"components": 100, "redundancy": 4, "actions": 4, "resources": 2},
    "horizon": {"components": 12, "redundancy": 3, "actions": 4, "periods": 5},
    "opportunity": {"components": 100, "actions": 3},
    "spares": {"components": 4, "actions": 3, "periods": 8},
    "robust": {"components": 4, "actions": 3, "periods": 24, "scenarios": 3},
}
_OF_FAMILY = {"many_resources": {"resources": 5}, "wide": {"redundancy": 25}}
_MOST_ACTIONS = {"mission": 100, "multistate": 20, "horizon": 20}
_MAX_OPTIONS = 2_000_000


@dataclass
class _Maker:
    rng: np.random.Generator
    family: str
    tightness: float
    components: int
    actions: int
    redundancy: int = 1
    resources: int = 2
    periods: int = 1
    scenarios: int = 1

    def draw(self, low: float, high: float, *shape: int, digits: int = 2) -> Any:
        """Return values by component. Identical components share them within a subsystem."""
        values = self.rng.uniform(low, high, (self.components, *shape)).round(digits)
        if self.family != "identical":
            return values
        size = self.redundancy if self.redundancy > 1 else 4
        return values[np.arange(self.components) // size * size]

    def table(self, **columns: Any) -> list[Data]:
        lists = {key: np.asarray(column).tolist() for key, column in columns.items()}
        return [
            {"name": f"C{i + 1}"} | {key: column[i] for key, column in lists.items()}
            for i in range(self.components)
        ]

    def grouped(self, components: list[Data]) -> list[Data]:
        parts = [
            components[i : i + self.redundancy] for i in range(0, self.components, self.redundancy)
        ]
        return [{"name": f"S{s + 1}", "components": own} for s, own in enumerate(parts)]

    @property
    def names(self) -> list[str]:
        return ["cost", "time", *(f"resource_{j + 1}" for j in range(2, self.resources))][
            : self.resources
        ]

    def use(self, amounts: list[float]) -> dict[str, float]:
        return dict(zip(self.names, amounts, strict=True))

    def limits(self, dearest: Any) -> dict[str, float]:
        return self.use((dearest.sum(axis=0) * (1 - self.tightness)).round(2).tolist())

    def mission(self) -> Data:
        if self.family in ("physics", "two_modes"):
            return self._physical_mission()
        steps = self.actions - 1
        # Each level takes away a further share of the unreliability, for more of every resource.
        gains = np.cumsum(self.draw(0.1, 0.7, steps, digits=4), axis=1)
        use = np.cumsum(self.draw(1, 10, steps, self.resources), axis=1)
        if self.family == "correlated":
            use = (10 * gains[..., None] + 1 + self.draw(0, 0.1, steps, self.resources)).round(2)
        failure = self.draw(0.1, 0.5, 1, digits=4) * np.exp(-np.pad(gains, ((0, 0), (1, 0))))
        failure **= min(1.0, 4 / self.redundancy)  # keeps a wide subsystem away from certainty
        components = self.table()
        for c, chances, amounts in zip(
            components, (1 - failure).round(9).tolist(), use.round(2).tolist(), strict=True
        ):
            c["options"] = [{"name": "nothing", "reliability": chances[0]}] + [
                {"name": f"level_{a + 1}", "reliability": chances[a + 1], "use": self.use(own)}
                for a, own in enumerate(amounts)
            ]
        subsystems = self.grouped(components)
        for own in subsystems if self.family == "k_out_of_n" else ():
            own["k"] = (len(own["components"]) + 1) // 2
        return {"limits": self.limits(use[:, -1]), "subsystems": subsystems}

    def _levels(self, whole: list[float]) -> list[Data]:
        """Return actions that use equal steps of what a replacement does."""
        steps = self.actions - 1
        return [
            {
                "name": "replace" if a == steps else f"imperfect_{a}",
                "kind": "replace" if a == steps else "imperfect",
                "use": self.use([round(amount * a / steps, 2) for amount in whole]),
            }
            for a in range(1, steps + 1)
        ]

    def _physical_mission(self) -> Data:
        shape, scale, age = self.draw(1.3, 3), self.draw(150, 400), self.draw(30, 200)
        components, whole = (
            self.table(shape=shape, scale=scale, age=age),
            self.draw(10, 50, self.resources),
        )
        wear = self.table(shape=self.draw(1.3, 2.5), scale=self.draw(700, 1200))
        for c, own, mode in zip(components, whole.tolist(), wear, strict=True):
            c["actions"] = self._levels(own)
            if self.family == "two_modes":
                c["non_maintainable"] = {"shape": mode["shape"], "scale": mode["scale"]}
        physics = {"mission_length": 60, "p": 20} | (
            {"coupling": 1.02} if self.family == "two_modes" else {}
        )
        return physics | {"limits": self.limits(whole), "subsystems": self.grouped(components)}

    def multistate(self) -> Data:
        top = self.actions - 1
        capacities = np.pad(
            np.cumsum(10 * self.draw(1, 4, top, digits=0), axis=1), ((0, 0), (1, 0))
        )
        state = self.draw(-0.49, top - 0.51, digits=0).astype(int)
        components, whole = (
            self.table(capacities=capacities, state=state),
            self.draw(10, 50, self.resources),
        )
        for c, rates, own in zip(
            components, self.draw(0.05, 0.4, top, top).tolist(), whole.tolist(), strict=True
        ):
            c |= {
                "rates": [row[: s + 1] for s, row in enumerate(rates)],
                "replacement": self.use(own),
            }
        smallest = self.components % self.redundancy or self.redundancy
        demand = 10.0 * top * min(smallest, max(1, self.redundancy // 2))
        limits, subsystems = self.limits(whole), self.grouped(components)
        return {"mission_length": 0.3, "demand": demand, "limits": limits, "subsystems": subsystems}

    def horizon(self) -> Data:
        components = self.table(
            shape=self.draw(1.5, 2.6), scale=self.draw(250, 400), failure_cost=self.draw(20, 45)
        )
        whole = np.column_stack((self.draw(25, 45, digits=0), self.draw(0.5, 1.5, digits=1)))
        for c, own in zip(components, whole.tolist(), strict=True):
            c |= {"fixed": {"cost": 3, "time": 0.25}, "actions": self._levels(own)}
        settings = {"operating_time": 70 * self.periods, "missions": self.periods, "p": 20}
        return settings | {"shutdown_cost": 80, "subsystems": self.grouped(components)}

    def opportunity(self) -> Data:
        scale, price = self.draw(2000, 15_000, digits=0), self.draw(200, 20_000, digits=0)
        components = self.table(
            shape=self.draw(1.5, 4),
            scale=scale,
            age=(scale * self.draw(0.1, 1.2)).round(),
            replace_cost=price,
            replace_time=self.draw(0.5, 4),
            repair_cost=(price * self.draw(0.02, 0.2)).round(),
            repair_time=self.draw(0.3, 3),
            failure_cost=(price * self.draw(2, 8)).round() + 3000,
        )
        rates = {"production_rate": 72, "profit": 8, "labour_cost": 100, "restoration": 0.5}
        return rates | {
            "mission_length": 1000,
            "imperfect": self.actions > 2,
            "components": components,
        }

    def spares(self) -> Data:
        price, same = self.draw(800, 1500, digits=-1), np.ones(self.components)
        components = self.table(
            shape=self.draw(2.2, 3.4),
            scale=self.draw(2200, 3400, digits=-1),
            preventive_cost=price,
            corrective_cost=2 * price,
            holding_cost=self.draw(30, 60, digits=0),
            shortage_cost=400 * same,
            lead_time=20 * same,
            imperfect_cost=(0.45 * price).round(),
            improvement=self.draw(0.65, 0.85),
        )
        settings = {"lifetime": 700 * self.periods, "period": 700, "imperfect": self.actions > 2}
        return settings | {"min_component_reliability": 0.8, "components": components}

    def robust(self) -> Data:
        components = self.table(
            age=np.ones(self.components),
            failure_cost=self.draw(3000, 6000, digits=0),
            maintenance_cost=self.draw(40, 70, digits=0),
            replacement_cost=self.draw(100, 160, digits=0),
            premium=self.draw(150, 250, digits=0),
        )
        n = self.scenarios
        columns = {
            "intensity": self.draw(2.5e-4, 4.5e-4, n, digits=6),
            "shape": (self.draw(1.75, 2.5, 1) + self.draw(-0.1, 0.1, n)).round(2),
            "age_factor": self.draw(0.6, 0.8, n),
            "cover": self.draw(0.6, 0.8, n),
            "premium_share": self.draw(0.1, 0.2, n),
        }
        names = [{"name": f"S{s + 1}"} for s in range(n)]
        for i, c in enumerate(components):
            c["scenarios"] = [
                own | {k: float(v[i, s]) for k, v in columns.items()} for s, own in enumerate(names)
            ]
        settings = {"operating_time": self.periods, "periods": self.periods, "scenarios": names}
        return settings | {
            "shutdown_cost": 25 * self.components,
            "imperfect": self.actions > 2,
            "components": components,
        }


def _limits_around_a_plan(problem: Any, tightness: float) -> Data:
    """Return limits that a plain plan meets, with less to spare the higher the tightness."""
    space, spare = problem.space, 1 + 2 * (1 - tightness)
    last = (space.sizes - 1).reshape(-1, space.periods)
    component, period = np.indices(last.shape)
    if problem.problem == "opportunity":
        served = problem.report((last * (component % 8 == 0)).ravel()).metrics
        down = 1 - served["availability"]
        floor = math.floor(max(1 - down * (1 + 0.2 * (1 - tightness)), 0) * 1e6) / 1e6
        return {"limits": {"time": math.ceil(served["time"] * spare)}, "min_availability": floor}
    cycle = {"horizon": 3, "spares": 1, "robust": 6}[problem.problem]
    served = problem.report((last * ((component + period) % cycle == 0)).ravel()).metrics
    power = spare**2 if problem.problem == "spares" else spare
    found: Data = {"min_reliability": math.floor(served["reliability"] ** power * 1e9) / 1e9}
    if "time" in served:
        found["limits"] = {"time": math.ceil(served["time"] * spare)}
    return found


def generate(
    problem: str,
    *,
    components: int | None = None,
    redundancy: int | None = None,
    actions: int | None = None,
    resources: int | None = None,
    periods: int | None = None,
    scenarios: int | None = None,
    tightness: float = 0.6,
    family: str = "plain",
    seed: int = 0,
) -> Problem:
    """Return a random instance. A size that the problem does not have is an error.

    `redundancy` is the components in a subsystem, and `actions` counts doing nothing. `tightness`
    runs from 0 (loose limits) to 1. Every problem has the families plain and identical, and
    `mission` has correlated, many_resources, wide, k_out_of_n, physics and two_modes as well.
    """
    kind = problem_class(problem)
    families = FAMILIES if problem == "mission" else FAMILIES[:2]
    if family not in families:
        raise InputError(f"family: {problem} has none named {family!r}; {choices('', families)}")
    check_number("tightness", tightness, 0, 1, float)
    check_number("seed", seed, 0, 2**63, int)
    sizes = _DEFAULTS[problem] | _OF_FAMILY.get(family, {})
    for name, value, low, high in (
        ("components", components, 1, MAX_COMPONENTS),
        ("redundancy", redundancy, 1, 1000),
        ("actions", actions, 2, _MOST_ACTIONS.get(problem, 3)),
        ("resources", resources, 1, MAX_RESOURCES),
        ("periods", periods, 2, 200),
        ("scenarios", scenarios, 1, 20),
    ):
        if value is not None:
            if name not in sizes:
                raise InputError(f"{name}: does not apply to {problem}")
            check_number(name, value, low, high, int)
            sizes[name] = int(value)
    if (
        sizes["components"] * sizes["actions"] * sizes.get("resources", sizes.get("scenarios", 2))
        > 2 * _MAX_OPTIONS
    ):
        raise InputError(
            "components: with these sizes the file would be above the limit of 256 MiB"
        )
    maker = _Maker(np.random.default_rng(seed), family, tightness, **sizes)
    settings = ", ".join(f"{name} {value}" for name, value in sizes.items())
    head = {
        "format": 1,
        "problem": problem,
        "name": f"{problem}-{family}-{maker.components}-{seed}",
        "source": f"Random: family {family}, {settings}, tightness {tightness}, seed {seed}.",
    }
    with without_garbage_collection():
        made = kind.parse(head | getattr(maker, problem)(), "generate")
    if problem in ("mission", "multistate"):
        return made
    return kind.parse(made.to_dict() | _limits_around_a_plan(made, tightness), "generate")
