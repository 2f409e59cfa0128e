"""The formulation of a problem whose answer is a policy. `solving.policies` runs its methods."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NoReturn

from selmaint_mp.arrays import Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError
from selmaint_mp.exact.options import Options
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.problems.adaptive import Adaptive
from selmaint_mp.search import Search

if TYPE_CHECKING:
    from selmaint_mp.models.pieces import Model


class PolicyStrategy(Strategy[Adaptive]):
    formulations: Mapping[str, str] = {"frequencies": "milp"}
    without_model = ("frequencies",)  # it has no integer variables to relax, so it is just solved

    def obvious_plans(self, search: Search) -> list[Ints]:
        return []

    def find_start(self, search: Search) -> None:
        """A linear programme needs none."""

    def build(self, search: Search, formulation: str, dominance: bool | None) -> "Model":
        from selmaint_mp.exact.policies import programme  # imports Pyomo, which is slow

        return programme.built(self.problem)[0]

    def prove(self, search: Search, formulation: str | None, options: Options) -> NoReturn:
        raise InputError(f"{self.problem.problem}: a search holds only rules, and proves nothing")

    def rounded_relaxation(self, clock: Clock) -> NoReturn:
        raise InputError(f"{self.problem.problem} has no relaxed plan")

    def explain(self, search: Search) -> None:
        """To do nothing is always feasible."""
