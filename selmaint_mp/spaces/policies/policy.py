"""Policies: from a break and the states seen there to the actions."""

from __future__ import annotations

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from selmaint_mp.arrays import Ints
from selmaint_mp.errors import InputError, check_number, choices
from selmaint_mp.results import Plan
from selmaint_mp.spaces.policies.components import NOT_OFFERED
from selmaint_mp.spaces.policies.grid import Stage
from selmaint_mp.spaces.policies.process import Process, WorkList, admitted
from selmaint_mp.untyped import Json

_VIOLATIONS_SHOWN = 3


class Policy(ABC):
    """It is called as `policy(t, states)`, or as `policy(t, states, left)` under total limits."""

    stationary_from: float = 0  # the break from which its actions no longer depend on the break

    def __init__(self, process: Process) -> None:
        self.process = process
        self.violations: list[str] = []  # the first few actions that had to be dropped

    @abstractmethod
    def decide(self, t: int, states: Ints, spent: Ints) -> Ints:
        """Return actions that are on offer and keep the limits, for a batch of cases."""

    def decide_on(self, t: int, stage: Stage, index: Ints, places: Sequence[Ints]) -> Ints:
        """Like `decide`, for some joint states of a stage."""
        return self.decide(t, *stage.cases(places))

    def first_actions(self) -> Ints:
        return self.decide(0, self.process.start[:, None], self.process.spent[None])[:, 0]

    def __call__(
        self,
        t: int,
        states: Mapping[str, Json] | Sequence[Json],
        left: Mapping[str, float] | None = None,
    ) -> Plan:
        """Return each component's action at break `t`, counted from 0.

        `states` has each component's state, by name or in the instance's order. That of a chain is
        a number, and that of a life is like {"age": 140, "working": True}. `left` is what remains
        of each total limit, and is the whole of it unless given.

        >>> result.policy(3, {"P1": 0, "P2": {"age": 140, "working": True}})
        {'P1': 'replace', 'P2': 'nothing'}
        """
        process = self.process
        check_number("t", t, 0, (process.missions or math.inf) - 1, int)
        numbers, spent = case_of(process, states, left)
        return process.plan_of(self.decide(int(t), numbers[:, None], spent[None])[:, 0])


def case_of(process: Process, states: Json, left: Json) -> tuple[Ints, Ints]:
    """Return the states and the totals spent that a user means."""
    if not isinstance(left, Mapping | None):
        raise InputError("left: must map the resources of total_limits to amounts")
    whole = process.limits.left(0 * process.spent)
    for name, amount in (left or {}).items():
        if name not in process.resources:
            raise InputError(f"left: no resource {name!r}; {choices(name, process.resources)}")
        check_number(f"left: {name}", amount, 0, whole.get(name, math.inf), float)
    return _state_numbers(process, states), process.limits.spent(left or {})


def _state_numbers(process: Process, states: Json) -> Ints:
    names = [component.name for component in process.components]
    if not isinstance(states, Mapping):
        if not isinstance(states, list | tuple | np.ndarray) or len(states) != len(names):
            raise InputError(f"states: needs the states of all {len(names)} components")
        states = dict(zip(names, states, strict=True))
    for name in states.keys() - names:
        raise InputError(f"states: no component {name!r}; {choices(name, names)}")
    for name in (name for name in names if name not in states):
        raise InputError(f"states: that of {name!r} is missing")
    return np.array([component.number(states[component.name]) for component in process.components])


class ThresholdRule(Policy):
    """Act on each component whose grade is below its threshold. So 0 is never, and 1 if failed.

    Failed components go first, and otherwise the instance's order holds. Each gets the most
    thorough action that is on offer and still fits.
    """

    def __init__(self, process: Process, thresholds: Sequence[int] | Ints) -> None:
        super().__init__(process)
        self.thresholds = [int(threshold) for threshold in thresholds]

    def decide(self, t: int, states: Ints, spent: Ints) -> Ints:
        work, components = WorkList(self.process, states, spent), self.process.components
        grades = [component.grade(now) for component, now in zip(components, states, strict=True)]
        for failed in (True, False):
            for i, threshold in enumerate(self.thresholds):
                if threshold <= (0 if failed else 1):
                    continue
                due = np.flatnonzero((grades[i] < threshold) & ((grades[i] == 0) == failed))
                for action in components[i].thorough_first:
                    work.add(i, due, action)
                    due = due[work.actions[i, due] == 0]
        return work.actions


def is_policy_function(function: Callable[..., object]) -> bool:
    """Whether a user's function takes a break and states, where a search would take a task."""
    try:
        arguments = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # compiled functions may have no signature
        return False
    needed = [a for a in arguments if a.default is a.empty and a.kind <= a.POSITIONAL_OR_KEYWORD]
    return len(needed) >= 2 and needed[0].name != "task"


class UserPolicy(Policy):
    """A user's function. An action that is not on offer or breaks a limit is dropped, and noted."""

    stationary_from = math.inf

    def __init__(self, process: Process, function: Callable[..., Plan]) -> None:
        super().__init__(process)
        try:
            signature = inspect.signature(function)
            signature.bind_partial(0, {})
        except (TypeError, ValueError):
            raise InputError("policy: must be a function of (t, states[, left])") from None
        self.function, arguments = function, list(signature.parameters.values())[2:]
        required = [a.name for a in arguments if a.default is a.empty and a.kind < a.VAR_POSITIONAL]
        names = required or [a.name for a in arguments if a.name == "left"]
        self._left_as = names[0] if names else None  # the argument that takes what is left

    def decide(self, t: int, states: Ints, spent: Ints) -> Ints:
        process, count = self.process, len(states)
        cases, same = np.unique(np.hstack((states.T, spent)), axis=0, return_inverse=True)
        wanted = np.zeros((count, len(cases)), dtype=np.intp)
        for k, case in enumerate(cases):
            left = {self._left_as: process.limits.left(case[count:])} if self._left_as else {}
            wanted[:, k] = process.actions_of(
                self.function(t, process.labels(case[:count]), **left)
            )
        return self._checked(t, states, spent, wanted[:, same.ravel()])

    def _checked(self, t: int, states: Ints, spent: Ints, wanted: Ints) -> Ints:
        actions = admitted(self.process, states, spent, wanted)
        for i, case in np.argwhere(actions != wanted)[:_VIOLATIONS_SHOWN]:
            component, action = self.process.components[i], wanted[i, case]
            offered = component.targets(states[i, case : case + 1])[0, action] != NOT_OFFERED
            text = (
                f"at break {t}, {component.actions[action]!r} for {component.name!r} in the state "
                f"{component.label(states[i, case])} "
                + ("breaks a limit" if offered else "is not on offer")
            )
            if len(self.violations) < _VIOLATIONS_SHOWN and text not in self.violations:
                self.violations.append(text)
        return actions


class Opening(Policy):
    """A user's plan for the first break, followed by another policy."""

    def __init__(self, plan: Plan, afterwards: Callable[[], Policy], process: Process) -> None:
        super().__init__(process)
        first = UserPolicy(process, lambda t, states: plan)
        self._actions, self.violations = first.first_actions(), first.violations
        self._afterwards = first if process.missions == 1 else afterwards()
        self.stationary_from = max(1, self._afterwards.stationary_from)

    def decide(self, t: int, states: Ints, spent: Ints) -> Ints:
        if t:
            return self._afterwards.decide(t, states, spent)
        return np.repeat(self._actions[:, None], len(spent), axis=1)

    def decide_on(self, t: int, stage: Stage, index: Ints, places: Sequence[Ints]) -> Ints:
        if t:
            return self._afterwards.decide_on(t, stage, index, places)
        return super().decide_on(t, stage, index, places)
