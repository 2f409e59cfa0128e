"""A Markov decision process in factored form. Nothing in it grows with the joint states.

The score is the expected discounted sum of the cost of the actions and of the failed missions.
Where successes are to be maximised, actions are free and a failed mission costs 1.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.errors import InputError, choices
from selmaint_mp.reliability.diagrams import UP, Diagram
from selmaint_mp.results import Plan
from selmaint_mp.spaces.policies.components import NOT_OFFERED, Component
from selmaint_mp.spaces.policies.limits import Limits

COST = "cost"

# Of an endless horizon's weight. What is left out is far below any simulation's standard error.
_NOT_SIMULATED = 1e-6


@dataclass(frozen=True, eq=False)
class Process:
    """In a batch, `states` and `actions` have a row for each component and a column for each case.

    `spent` has a row for each case, with the units that it has used of each total limit.
    """

    instance: object  # that it was made from, by which a policy is known to fit an instance
    components: Sequence[Component]
    subsystems: Sequence[tuple[int, range]]  # how many must work, and of which components
    structure: Diagram  # of the subsystems
    resources: Sequence[str]
    use: Sequence[Floats]  # by component, action and resource
    setups: Sequence[Ints]  # the components of each
    setup_use: Floats
    limits: Limits
    missions: int | None
    discount: float
    counts_successes: bool
    failure_cost: float  # as it enters the score
    start: Ints
    spent: Ints

    def restarted(self, t: int, states: Ints, spent: Ints) -> Process:
        """Return what remains of the process at break t, in one case."""
        missions = None if self.missions is None else self.missions - t
        return replace(self, missions=missions, start=states, spent=spent)

    @cached_property
    def prices(self) -> Floats:
        """What a unit of each resource adds to the score."""
        return (
            np.array([name == COST and not self.counts_successes for name in self.resources]) * 1.0
        )

    @cached_property
    def units(self) -> list[Ints]:
        """`use` in the units of the limits."""
        return [self.limits.units(use, self.resources) for use in self.use]

    @cached_property
    def setup_units(self) -> Ints:
        return self.limits.units(self.setup_use, self.resources)

    @cached_property
    def setups_of(self) -> list[list[int]]:
        """The set-ups that each component needs."""
        found: list[list[int]] = [[] for _ in self.components]
        for setup, members in enumerate(self.setups):
            for i in members:
                found[i].append(setup)
        return found

    @cached_property
    def weight(self) -> float:
        """The sum of all missions' discount factors."""
        if self.missions is None:
            return 1 / (1 - self.discount)
        return math.fsum(self.discount**t for t in range(self.missions))

    @cached_property
    def worst_mission(self) -> float:
        """The most that a break and its mission can add to the score."""
        dearest = sum((use @ self.prices).max() for use in self.use)
        return float(dearest + (self.setup_use @ self.prices).sum() + self.failure_cost)

    @property
    def simulated_missions(self) -> int:
        return self.missions or 1 + math.ceil(math.log(_NOT_SIMULATED) / math.log(self.discount))

    def objective_of(self, score: float) -> float:
        return max(self.weight - score, 0.0) if self.counts_successes else score

    def plan_of(self, actions: Ints) -> Plan:
        return {c.name: c.actions[a] for c, a in zip(self.components, actions, strict=True)}

    def actions_of(self, plan: Plan) -> Ints:
        """Undo `plan_of`. A component that is left out does nothing."""
        if not isinstance(plan, Mapping):
            raise InputError(f"policy: must return actions by component, not {plan!r:.60}")
        actions = np.zeros(len(self.components), dtype=np.intp)
        for name, action in plan.items():
            if name not in self._numbers:
                raise InputError(f"plan: no component {name!r}; {choices(name, self._numbers)}")
            known = self.components[self._numbers[name]].actions
            if not isinstance(action, str) or action not in known:
                raise InputError(
                    f"plan: {name!r} has no action {action!r}; {choices(action, known)}"
                )
            actions[self._numbers[name]] = known.index(action)
        return actions

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {component.name: i for i, component in enumerate(self.components)}

    def use_of(self, actions: Ints) -> Floats:
        """Return the use of some joint actions with their set-ups, by case and resource."""
        return self._total(actions, self.use, self.setup_use)

    def units_of(self, actions: Ints) -> Ints:
        return self._total(actions, self.units, self.setup_units)

    def _total(self, actions: Ints, use: Sequence[np.ndarray], setup_use: np.ndarray) -> np.ndarray:
        total = np.zeros((actions.shape[1], setup_use.shape[1]), dtype=setup_use.dtype)
        if not total.size:
            return total
        for amounts, chosen in zip(use, actions, strict=True):
            total += amounts.take(chosen, axis=0)
        for members, amounts in zip(self.setups, setup_use, strict=True):
            total[actions[members].any(axis=0)] += amounts
        return total

    def works(self, up: Sequence[Bools]) -> Bools:
        """Return whether the system works, from arrays for its components that broadcast."""
        node = np.array(self.structure.width(0) - 1)
        for level, subsystem in enumerate(self.structure.order.tolist()):
            needed, members = self.subsystems[subsystem]
            enough = sum(up[i].astype(np.int16) for i in members) >= needed
            node = np.where(
                enough, self.structure.works[level][node], self.structure.fails[level][node]
            )
        return node == UP

    def mission_chances(self, reliabilities: Sequence[Floats]) -> tuple[Floats, Floats]:
        """Return the chances that a mission succeeds and that it fails, from its components'."""
        success, failure = [], []
        for needed, members in self.subsystems:
            counts = np.zeros((needed + 1, *reliabilities[0].shape))  # the last is "enough"
            counts[0] = 1
            for i in members:
                gained = counts[:-1] * reliabilities[i]
                counts[:-1] *= 1 - reliabilities[i]
                counts[1:] += gained
            success.append(counts[-1])
            failure.append(counts[:-1].sum(axis=0))
        return self.structure.chances(np.stack(success, axis=-1), np.stack(failure, axis=-1))

    def reliabilities(self, states: Ints) -> list[Floats]:
        """Return each component's chance to survive the mission, by case and action."""
        found = []
        for component, now in zip(self.components, states, strict=True):
            targets = component.targets(now)
            reached = component.reliability(np.where(targets == NOT_OFFERED, now[:, None], targets))
            found.append(component.success * reached + (1 - component.success) * reached[:, :1])
        return found

    def labels(self, states: Ints) -> Mapping[str, object]:
        """Return the states of one case as users see them."""
        return {c.name: c.label(s) for c, s in zip(self.components, states.tolist(), strict=True)}


class WorkList:
    """Joint actions that are put together action by action, and so stay within the limits."""

    def __init__(self, process: Process, states: Ints, spent: Ints) -> None:
        self.process, self.states = process, states
        self.actions = np.zeros(states.shape, dtype=np.intp)
        self._room = process.limits.room(spent)
        self._set_up = np.zeros((len(process.setups), len(spent)), dtype=bool)

    def add(self, i: int, cases: Ints, action: Ints | int) -> None:
        """Give component i an action in those of some cases where it is on offer and fits."""
        process, action = self.process, np.broadcast_to(action, cases.shape)
        targets = process.components[i].targets(self.states[i, cases])
        needed = process.units[i][action]
        for setup in process.setups_of[i]:
            needed += ~self._set_up[setup, cases, None] * process.setup_units[setup]
        offered = targets[np.arange(len(cases)), action] != NOT_OFFERED
        fits = offered & (needed <= self._room[cases]).all(axis=1)
        cases = cases[fits]
        self.actions[i, cases] = action[fits]
        self._room[cases] -= needed[fits]
        for setup in process.setups_of[i]:
            self._set_up[setup, cases] = True


def admitted(process: Process, states: Ints, spent: Ints, wanted: Ints) -> Ints:
    """Take the wanted actions in order, and drop those that are not on offer or do not fit."""
    work = WorkList(process, states, spent)
    for i, actions in enumerate(wanted):
        cases = np.flatnonzero(actions)
        work.add(i, cases, actions[cases])
    return work.actions
