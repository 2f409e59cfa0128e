"""The problem that a certificate is about: an instance, and the edits of its model."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from selmaint_mp.arrays import Ints
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.constraints import Side, sides_of
from selmaint_mp.certificates.checker.rules import Rules
from selmaint_mp.errors import InputError
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.constraints import Constraint, EditedModel, Objective
from selmaint_mp.spaces.scenarios import Scenarios


@dataclass(frozen=True)
class Statement:
    """`constraints` come on top of the instance's rules. A `model` takes their place."""

    problem: Problem
    constraints: tuple[Constraint, ...] = ()
    model: EditedModel | None = None

    @property
    def is_edited(self) -> bool:
        return bool(self.constraints or self.model)

    @property
    def objective(self) -> Objective | None:
        """The objective that replaces the instance's, if any."""
        return self.model.objective if self.model else None

    @cached_property
    def rules(self) -> Rules:
        if self.problem.is_open:
            raise InputError("model: an edited model needs a fixed number of missions")
        return Rules(self.problem, self.constraints, self.model)

    @cached_property
    def sides(self) -> tuple[Side, ...]:
        """The constraints for an argument that does not read `rules`, if it can hold them."""
        with suppress(*() if self._is_robust else (InputError,)):
            return sides_of(self.problem, self.constraints)
        return ()

    @property
    def _is_robust(self) -> bool:
        return not (self.problem.is_open or self.model) and type(self.problem.space) is Scenarios

    @property
    def least_score(self) -> float:
        return self.rules.least_score if self.objective else 0.0

    def objective_of(self, score: float) -> float:
        if self.objective is None:
            return self.problem.objective_of(score)
        return 0.0 - score if self.objective.maximised else score

    def require_readable(self) -> None:
        """Refuse an edit that speaks of something that the instance does not have."""
        if self.is_edited:
            _ = self.sides if self._is_robust else self.rules.switch

    def require_constraints(self, vector: Ints) -> None:
        """Raise `Unproved` if a plan of the instance breaks an added constraint."""
        if self.constraints and not self._is_robust:
            self.rules.score(vector, {})
        for side in self.sides if self.constraints and self._is_robust else ():
            if not side.holds(self.problem.space, vector):
                raise Unproved(f"the plan breaks the constraint {side.name}")

    def score_in_model(self, vector: Ints, values: Mapping[str, float]) -> float:
        score = self.rules.score(vector, values)
        if self.objective and not math.isfinite(score):
            raise Unproved("the plan has no finite objective")
        return score
