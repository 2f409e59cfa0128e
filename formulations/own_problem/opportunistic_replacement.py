"""The opportunistic replacement problem (Almgren et al. 2012), as a problem of one's own.

A part must be replaced at least once in every run of `life` periods. Each replacement has its
cost, and each period with any replacement is an occasion, which has a cost too.

Run this file to prove the optimum for 100 periods, and to measure two heuristics against it.
"""

import sys
from typing import Literal

import numpy as np
import pyomo.environ as pyo
from pydantic import BaseModel, Field, field_validator

import selmaint_mp as sm

ACTIONS = ["nothing", "replace"]


class Part(BaseModel, extra="forbid", frozen=True):
    name: str
    cost: float = Field(ge=0, allow_inf_nan=False)
    life: int = Field(ge=1, description="In periods")


@sm.register
class Replacement(sm.CustomProblem):
    problem: Literal["replacement"]
    periods: int = Field(ge=1, le=1000)
    occasion_cost: float = Field(ge=0, allow_inf_nan=False)
    parts: tuple[Part, ...] = Field(min_length=1)

    @field_validator("parts")
    @classmethod
    def distinct(cls, parts):
        if len({part.name for part in parts}) < len(parts):
            raise ValueError("two parts have the same name")
        return parts

    @property
    def breaks(self):
        return self.periods

    def choices(self):
        return {part.name: ACTIONS for part in self.parts}

    def evaluate(self, plans):
        """`plans[plan, part, period]` is 1 for a replacement."""
        replacements = plans.sum(axis=2) @ [part.cost for part in self.parts]
        occasions = plans.any(axis=1).sum(axis=1)

        # The violation is the number of runs of periods that lack a replacement.
        so_far = np.pad(plans.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
        lacking = np.zeros(len(plans))
        for i, part in enumerate(self.parts):
            in_run = so_far[:, i, part.life :] - so_far[:, i, : -part.life]
            lacking += (in_run == 0).sum(axis=1)
        return replacements + self.occasion_cost * occasions, lacking

    @sm.formulation("exact")
    def occasions(self):
        """Only the occasions are binary: given them, the best replacements are whole."""
        cost = {part.name: part.cost for part in self.parts}
        life = {part.name: part.life for part in self.parts}

        model = pyo.ConcreteModel()
        model.parts = pyo.Set(initialize=list(cost))
        model.periods = pyo.RangeSet(self.periods)
        model.choose = pyo.Var(model.parts, model.periods, ACTIONS, bounds=(0, 1))
        model.occasion = pyo.Var(model.periods, domain=pyo.Binary)

        @model.Constraint(model.parts, model.periods)
        def one_action(model, part, t):
            return model.choose[part, t, "nothing"] + model.choose[part, t, "replace"] == 1

        @model.Constraint(model.parts, model.periods)
        def at_an_occasion(model, part, t):
            return model.choose[part, t, "replace"] <= model.occasion[t]

        @model.Constraint(model.parts, model.periods)
        def within_life(model, part, first):
            run = range(first, first + life[part])
            if run[-1] > self.periods:
                return pyo.Constraint.Skip
            return sum(model.choose[part, t, "replace"] for t in run) >= 1

        @model.Objective()
        def objective(model):
            replacements = sum(
                cost[part] * model.choose[part, t, "replace"]
                for part in model.parts
                for t in model.periods
            )
            return replacements + self.occasion_cost * pyo.quicksum(model.occasion.values())

        return model


def example(periods=100):
    costs = [34, 25, 14, 21, 16, 3, 10, 5, 7, 10]
    lives = [42, 18, 90, 94, 49, 49, 34, 90, 37, 11]
    parts = [
        Part(name=f"P{i}", cost=cost, life=life)
        for i, (cost, life) in enumerate(zip(costs, lives, strict=True), start=1)
    ]
    source = "Chalmers University of Technology, course MVE165"
    return Replacement(source=source, periods=periods, occasion_cost=20, parts=parts)


def main(periods=100, seconds=5):
    problem = example(periods)
    best = sm.solve(problem)
    print(f"{'method':8}{'status':10}{'cost':>6}{'gap':>8}")
    print(f"{'auto':8}{best.status:10}{best.objective:6g}{best.gap:8.1%}")
    for method in ("tabu", "ga"):
        found = sm.solve(problem, method, time_limit=seconds)
        if found.plan is None:
            print(f"{method:8}{found.status}")
        else:
            gap = (found.objective - best.bound) / found.objective if found.objective else 0
            print(f"{method:8}{found.status:10}{found.objective:6g}{gap:8.1%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
