"""Problems whose answer is a policy, since each break's actions may depend on what is seen."""

from abc import abstractmethod
from collections.abc import Mapping
from operator import methodcaller
from typing import ClassVar, NoReturn

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError
from selmaint_mp.problems.base import Problem, Samples
from selmaint_mp.problems.offers import Rule
from selmaint_mp.results import SUCCESSES, Plan
from selmaint_mp.spaces.policies.policy import Policy
from selmaint_mp.spaces.policies.process import COST, Process
from selmaint_mp.spaces.policies.sampling import draw_runs, objectives
from selmaint_mp.spaces.policies.thresholds import Thresholds
from selmaint_mp.spaces.space import Space

FAILURES = "failed_missions"


class Adaptive(Problem):
    """Its `space` holds the threshold rules, and its plan is a policy's first actions."""

    adaptive: ClassVar[bool] = True
    # Each rule is made by the method of that name of `solving.policies.Rules`.
    rules: ClassVar[Mapping[str, Rule]] = {
        name: Rule(methodcaller(name)) for name in ("nothing", "corrective", "myopic")
    }
    lacks: ClassVar[Mapping[str, str]] = {
        "relaxation": "its linear programme has no integer variables, so solve it with milp",
        "alternatives": "its answer is a policy, and countless others are nearly as good",
        "curves over time": "see the table 'missions' of a result or an evaluation",
        "block diagram": "its actions depend on the states seen, so plot its policy",
    }

    @abstractmethod
    def process(self, lumped: bool = True) -> Process:
        """Return a new decision process. If `lumped`, states with the same future are one."""

    @abstractmethod
    def first_break(self, process: Process) -> Problem:
        """Return the start of one of its processes as a single break of the most reliability."""

    @property
    def space(self) -> Thresholds:
        return Thresholds(self.process())

    @property
    def space_type(self) -> type[Space]:
        return Thresholds

    @property
    def limits_only_restrict(self) -> bool:
        """A tighter limit on later breaks changes what the first actions achieve."""
        return False

    def encode(self, plan: Plan) -> NoReturn:
        raise InputError(f"plan: the searches of {self.problem} tune thresholds, and take no plan")

    def actions_in(self, plan: Plan) -> NoReturn:
        raise InputError(f"plot: {self.problem} has no fixed plan, so plot its policy")

    def report(self, vector: Ints) -> NoReturn:
        raise InputError(f"{self.problem} evaluates policies; pass one to evaluate()")

    def over_time(self, vector: Ints, shares: Floats) -> NoReturn:
        raise InputError(self.lacks["curves over time"])

    def sample_runs(self, plan: Policy, runs: int, rng: np.random.Generator) -> Samples:
        drawn = draw_runs(plan, runs, rng, Clock())
        if plan.violations:
            raise InputError(f"policy: {'; '.join(plan.violations)}")
        names = metric_names(plan.process)
        return {"objective": objectives(plan.process, drawn)} | dict(
            zip(names, drawn.T, strict=True)
        )


def metric_names(process: Process) -> list[str]:
    """Return the names of the uses, failures and successes of a value."""
    uses = ["maintenance_cost" if name == COST else name for name in process.resources]
    return [*uses, FAILURES, SUCCESSES]
