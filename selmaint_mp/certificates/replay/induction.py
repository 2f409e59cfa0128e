"""The checker's own induction: a plain recursion over the components, with limits in fractions.

It takes from the decision process each component's own moves and whether the system works, as the
other arguments take a space. The states, the limits, the set-ups and all minima are its own.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.rounding import cap
from selmaint_mp.spaces.policies.components import NOT_OFFERED, Component
from selmaint_mp.spaces.policies.process import Process

MAX_STATES = 20_000_000
_MAX_AXIS, _MAX_COMPONENTS = 100_000, 60

# All terms are positive, so each sum and product errs by a share of its result. This covers the
# few hundred that one break puts in a row, on top of those along the components' axes.
_EPSILON, _OPERATIONS = 2.0**-52, 100
_CLOSE = 1e-9  # the share to which value iteration closes its bounds

Amounts = tuple[Fraction, ...]


class Range(NamedTuple):
    low: float
    high: float


class _Mixture(NamedTuple):
    """Each row is a mean over some places on an axis."""

    places: Ints
    chances: Floats

    def along(self, axis: int, values: Floats) -> Floats:
        shape = (-1, *[1] * (values.ndim - axis - 1))
        if self.places.shape[1] == 1 and (self.chances == 1).all():
            still = np.array_equal(self.places[:, 0], np.arange(values.shape[axis]))
            return values if still else values.take(self.places[:, 0], axis=axis)
        terms = zip(self.places.T, self.chances.T, strict=True)
        return sum(values.take(p, axis=axis) * chance.reshape(shape) for p, chance in terms)  # type: ignore[return-value]


class _Part:
    """One component at one break. `ends` is all that may follow, unless it is given."""

    def __init__(self, component: Component, states: Ints, ends: Ints | None = None) -> None:
        if len(states) > _MAX_AXIS:
            raise TooLargeError(f"{component.name!r} has too many states for the checker")
        self.states, targets = states, component.targets(states)
        self.after = np.unique(targets[targets != NOT_OFFERED])
        possible, chances = component.outcomes(self.after)
        self.ends = np.unique(possible[chances > 0]) if ends is None else ends
        self.working = component.works(self.ends)
        held = np.isin(possible, self.ends)
        self.leaks = bool((chances * ~held).any())
        self.mission = _Mixture(np.searchsorted(self.ends, possible) * held, chances * held)
        self.actions = []  # each with the places at which it is on offer
        for action, success in enumerate(component.success.tolist()):
            offered = np.flatnonzero(targets[:, action] != NOT_OFFERED)
            places = np.searchsorted(self.after, targets[offered][:, [action, 0]])
            if success == 1:
                places = places[: 1 if len(np.unique(places[:, 0])) == 1 else None, :1]
            shares = np.broadcast_to([success, 1 - success][: places.shape[1]], places.shape)
            self.actions.append((offered, _Mixture(places, shares)))

    def as_last(self) -> None:
        """After the last mission, all that matters is whether the component works."""
        self.mission = _Mixture(self.working[self.mission.places] * 1, self.mission.chances)
        self.working = np.array([False, True])


class _Break(NamedTuple):
    parts: Sequence[_Part]
    spent: Sequence[Amounts]
    spent_after: dict[Amounts, int] | None  # with the place of each; None at the last break


def _plus(first: Amounts, second: Amounts) -> Amounts:
    return tuple(a + b for a, b in zip(first, second, strict=True))


class Replay:
    """Bounds on the least score, and on that of a first plan which the best policy follows."""

    def __init__(self, process: Process, depth: int, clock: Clock) -> None:
        if len(process.components) > _MAX_COMPONENTS:
            raise TooLargeError("the instance has too many components for the checker")
        self.process, self.clock, limits = process, clock, process.limits
        columns = [list(process.resources).index(name) for name in limits.resources]

        def exactly(rows: Floats) -> list[Amounts]:
            return [tuple(Fraction(repr(x)) for x in row) for row in rows[:, columns].tolist()]

        self.amounts, self.setup_amounts = (
            list(map(exactly, process.use)),
            exactly(process.setup_use),
        )
        self.caps = tuple(Fraction(cap(limit)) for limit in limits.stated.tolist())
        self.totals, self.none = limits.totals, (Fraction(0),) * len(self.caps)
        self._steps: dict[tuple[int, Amounts, frozenset[int]], list] = {}
        self.breaks = self._finite() if process.missions else [self._endless(depth)]
        first = self.breaks[0]
        places = zip(first.parts, process.start, strict=True)
        self.start = (*(int(np.searchsorted(part.states, state)) for part, state in places), 0)

    def _choices(self, i: int, used: Amounts, paid: frozenset[int]) -> list:
        """Return the actions of component i that fit, each with its cost and what then holds."""
        if (i, used, paid) not in self._steps:
            process, found = self.process, []
            for action, amounts in enumerate(self.amounts[i]):
                due = [s for s in process.setups_of[i] if action and s not in paid]
                total = _plus(used, amounts)
                for setup in due:
                    total = _plus(total, self.setup_amounts[setup])
                if all(x <= most for x, most in zip(total, self.caps, strict=True)):
                    cost = (process.use[i][action] + process.setup_use[due].sum(0)) @ process.prices
                    found.append((action, float(cost), total, paid | frozenset(due)))
            self._steps[i, used, paid] = found
        return self._steps[i, used, paid]

    def _within(self, spent: Amounts) -> bool:
        return all(x <= most for x, most in zip(spent, self.caps[self.totals], strict=True))

    def _spent_after(self, spent: Sequence[Amounts]) -> list[Amounts]:
        if not self.caps[self.totals]:
            return list(spent)
        partial = {(self.none, frozenset[int]())}
        for i in reversed(range(len(self.amounts))):
            self.clock.check()
            partial = {choice[2:] for key in partial for choice in self._choices(i, *key)}
        sums: set[Amounts] = set()
        for use in {used[self.totals] for used, _ in partial}:
            self.clock.check()
            sums.update(filter(self._within, (_plus(before, use) for before in spent)))
            if len(sums) > _MAX_AXIS:
                raise TooLargeError("the total limits leave too many amounts for the checker")
        return sorted(sums)

    def _finite(self) -> list[_Break]:
        process, breaks = self.process, []
        states, spent = [np.array([state]) for state in process.start], [self.none[self.totals]]
        for t in reversed(range(process.missions or 0)):
            self.clock.check()
            parts = list(map(_Part, process.components, states))
            later = self._spent_after(spent) if t else []
            for part in () if t else parts:
                part.as_last()
            breaks.append(_sized(parts, spent, later))
            states, spent = [part.ends for part in parts], later
        return breaks

    def _endless(self, depth: int) -> _Break:
        parts, spent = [], [self.none[self.totals]]
        for component, start in zip(self.process.components, self.process.start, strict=True):
            states = np.array([start])
            for _ in range(depth if component.every_state is None else len(component.every_state)):
                self.clock.check()
                states = np.union1d(states, _Part(component, states).ends)
            parts.append(_Part(component, states, states))
        while len(later := self._spent_after(spent)) > len(spent):
            spent = later
        return _sized(parts, spent, spent)

    def _least(
        self,
        now: _Break,
        values: Floats,
        i: int,
        used: Amounts,
        paid: frozenset[int],
        plan: Ints | None,
    ) -> Floats:
        """Return the minimum over the actions of the components up to i, or just the plan's."""
        if i < 0:
            return self._after_spending(now, values, used[self.totals])
        self.clock.check()
        best = None
        for action, cost, total, opened in self._choices(i, used, paid):
            offered, mixture = now.parts[i].actions[action]
            if not len(offered) or (plan is not None and plan[i] != action):
                continue
            found = self._least(now, mixture.along(i, values), i - 1, total, opened, plan)
            if best is None and not action:
                best = found
                continue
            if best is None:
                shape = (*found.shape[:i], len(now.parts[i].states), *found.shape[i + 1 :])
                best = np.full(shape, np.inf)
            where = (*[slice(None)] * i, offered)
            best[where] = np.minimum(best[where], found + cost)
        if best is None:
            raise PlanNotAllowed
        return best

    def _after_spending(self, now: _Break, values: Floats, use: Amounts) -> Floats:
        if not use:
            return values.copy()
        sums = [_plus(before, use) for before in now.spent]
        fits = np.array(list(map(self._within, sums)))
        places = [now.spent_after.get(total, 0) if now.spent_after else 0 for total in sums]
        return np.where(fits, values.take(places, axis=-1), np.inf)

    def _step(
        self, now: _Break, later: Floats | float, plan: Ints | None = None, beyond: float = 0.0
    ) -> Floats:
        """Apply Bellman's operator. A path that leaves the states held scores `beyond` more."""
        process, working = self.process, [part.working for part in now.parts]
        fails = ~process.works(np.meshgrid(*working, [0], indexing="ij", sparse=True))
        values = process.failure_cost * fails + process.discount * later
        values = np.broadcast_to(values, (*map(len, working), len(now.spent_after or [0])))
        for axis, part in enumerate(now.parts):
            values = part.mission.along(axis, values)
        if beyond:
            stays = np.meshgrid(
                *(p.mission.chances.sum(1) for p in now.parts), [1], indexing="ij", sparse=True
            )
            values = values + beyond * np.maximum(1 - math.prod(stays), 0)
        return self._least(now, values, len(now.parts) - 1, self.none, frozenset(), plan)

    def _rounding(self, now: _Break) -> float:
        """Return the share by which one step may err."""
        terms = sum(part.mission.places.shape[1] + 8 for part in now.parts)
        return _EPSILON * (_OPERATIONS + terms)

    def scores(self, plan: Ints | None) -> tuple[Range, Range | None]:
        """Return a range for the least score, and one for the plan's if there is a plan."""
        first = self.breaks[0]
        if self.process.missions is None:
            low, high = self._iterated(plan, 0.0)
            if any(part.leaks for part in first.parts):
                high = self._iterated(plan, self.process.worst_mission * self.process.weight)[1]
        else:
            values: Floats | float = 0.0
            for now in reversed(self.breaks[1:]):
                values = self._step(now, values)
            found = self._at_start(values, plan, 0.0)
            error = sum(map(self._rounding, self.breaks))
            low, high = found * (1 - error), found * (1 + error)
        ranges = list(map(Range, low.tolist(), high.tolist()))
        return ranges[0], None if plan is None else ranges[1]

    def _at_start(self, later: Floats | float, plan: Ints | None, beyond: float) -> Floats:
        choices = [None] if plan is None else [None, plan]
        found = np.array(
            [self._step(self.breaks[0], later, p, beyond)[self.start] for p in choices]
        )
        if not np.isfinite(found).all():
            raise PlanNotAllowed
        return found

    def _iterated(self, plan: Ints | None, beyond: float) -> tuple[Floats, Floats]:
        """Value iteration. Each step's changes bound those of all later steps (MacQueen)."""
        process, now = self.process, self.breaks[0]
        values = np.zeros((*(len(part.states) for part in now.parts), len(now.spent)))
        outside = [0.0] if any(part.leaks for part in now.parts) else []
        ahead = process.discount / (1 - process.discount)
        while True:
            stepped = self._step(now, values, None, beyond)
            changes = [(stepped - values).min(), (stepped - values).max(), *outside]
            noise = self._rounding(now) * max(stepped.max(), beyond)
            least, most = min(changes) - noise, max(changes) + noise
            size = process.objective_of(stepped[self.start] + ahead * least)
            if most - least <= 3 * noise or ahead * (most - least) <= _CLOSE * size:
                found = self._at_start(values, plan, beyond)
                return found + ahead * least - noise, found + ahead * most + noise
            values = stepped


class PlanNotAllowed(Exception):
    """The plan has an action that is not on offer, or breaks a limit."""


def _sized(parts: Sequence[_Part], spent: Sequence[Amounts], later: Sequence[Amounts]) -> _Break:
    lengths = (max(len(part.states), len(part.after), len(part.working)) for part in parts)
    if math.prod(lengths) * max(len(spent), len(later)) > MAX_STATES:
        raise TooLargeError(f"a break has more than the checker's limit of {MAX_STATES:,} states")
    return _Break(parts, spent, {total: k for k, total in enumerate(later)} or None)
