"""What every model that a user can take has in common: one binary for each action."""

import math
from typing import Any

import numpy as np
from pyomo.core import Binary, Block, Constraint, Objective, Set, Var

from selmaint_mp.arrays import Ints, offsets
from selmaint_mp.models.extension import Extension
from selmaint_mp.models.formulation import Formulation, linear
from selmaint_mp.problems.base import Problem


class ChoiceModel(Formulation):
    """`model.choose[component, action]`, or `[component, break, action]` with breaks from 1.

    Whatever is specific to a formulation lives in the block `model.detail`, which is rebuilt as
    the scale changes. Constraints on `choose` stay as they are.
    """

    reduced = False  # whether plans were left out that an added constraint could make optimal

    def __init__(self, problem: Problem, unit: float) -> None:
        super().__init__(problem.problem, unit)
        self.problem = self.asked_for = problem
        self.name = ""
        self.others = math.inf  # a bound on the instance's plans that the model does not hold
        self.extension: Extension | None = None
        model, names, periods = self.model, problem.action_names, problem.breaks
        model.components = Set(initialize=list(names))
        slots: list[tuple[Any, ...]] = [(component,) for component in names]
        if problem.scheduled:
            model.breaks = Set(initialize=range(1, periods + 1))
            slots = [(component, t) for component in names for t in model.breaks]
        options = [(*slot, action) for slot in slots for action in names[slot[0]]]
        model.options = Set(initialize=options, dimen=len(options[0]))
        model.choose = Var(model.options, domain=Binary)
        self.binaries = list(model.choose.values())
        self.segments = offsets(problem.space.sizes)
        model.one_action = Constraint(slots)
        for i, slot in enumerate(slots):
            own = self.binaries_of(i)
            model.one_action[slot] = linear(np.ones(len(own)), own) == 1
        model.objective = Objective(expr=0)

    def binaries_of(self, entry: int) -> list[Any]:
        return self.binaries[self.segments[entry] : self.segments[entry + 1]]

    def fresh_detail(self) -> Any:
        self.model.del_component("detail")
        self.model.detail = Block()
        return self.model.detail

    def admits(self, vector: Ints) -> bool:
        return self.extension is None or self.extension.holds(vector)
