"""A component with a life, as part of a decision process. States are numbered as they are met."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.errors import InputError, check_number
from selmaint_mp.problems.dynamic.components import LifeComponent
from selmaint_mp.problems.fields import LARGEST
from selmaint_mp.problems.life_field import law_of, lives_of
from selmaint_mp.problems.mission.components import Action
from selmaint_mp.problems.mission.physics import Physics
from selmaint_mp.reliability import imperfect
from selmaint_mp.reliability.distributions import WEIBULL
from selmaint_mp.reliability.failure_modes import TwoModes
from selmaint_mp.spaces.policies.components import NOT_OFFERED, Component
from selmaint_mp.untyped import Json

# The columns of a state. The last is the age of a failure mode that only a replacement renews.
_WORKING, _AGE, _FACTOR, _WEAR_AGE = range(4)
_NEW = (1.0, 0.0, 1.0, 0.0)
_UNKNOWN = -2
_BITS = 42  # states that agree in so many binary digits differ by the order of additions alone
_AGE_GRADES = 12  # the most ages that a threshold chooses from
_SPENT = 4.0  # a cumulative hazard that one component in 50 survives; no threshold lies beyond
_THOROUGHNESS = ("minimal_repair", "imperfect", "replace")


class Ageing(Component):
    """An action acts as in `mission`, and its factor on the hazard stays until a replacement.

    If `lumped`, an age is forgotten where it has no bearing: that of a failed component that can
    only be replaced, and that of an exponential life.
    """

    def __init__(
        self,
        data: LifeComponent,
        actions: Sequence[Action],
        physics: Physics,
        length: float,
        missions: int | None,
        lumped: bool,
    ) -> None:
        self.data, self.physics, self.length = data, physics, length
        self.name, self._offered = data.name, actions
        self.actions = ["nothing", *(action.name for action in actions)]
        self.success = np.ones(len(self.actions))
        ranks = [(_THOROUGHNESS.index(a.kind), a.use.get("cost", 0.0)) for a in actions]
        self.thorough_first = sorted(range(1, len(ranks) + 1), key=lambda a: ranks[a - 1])[::-1]
        self._life, kinds, law = lives_of([data]), {a.kind for a in actions}, law_of(data)
        self._accumulates = "imperfect" in kinds
        self._forgets_failed = lumped and kinds <= {"replace"}
        memoryless = law.family == WEIBULL and law.shape == 1 and not law.location
        plain = physics.survival == "conditional" and not data.non_maintainable
        ageless = memoryless and plain and not self._accumulates
        self._forgets_age = lumped and ageless

        oldest = data.age + length * ((missions or math.inf) - 1)
        top = 0 if ageless else min(oldest, max(self._life.age_at(np.array([_SPENT]))[0], length))
        self._age_step = length * max(1, math.ceil(top / length / _AGE_GRADES))
        self.grades = 2 + int(top / self._age_step)

        self._numbers: dict[bytes, int] = {}
        self._states = np.zeros((0, 4))
        self._targets = np.zeros((0, len(self.actions)), dtype=np.intp)
        self._ends, self._chances = np.zeros((0, 2), dtype=np.intp), np.zeros((0, 2))
        self.start = self.number({"age": data.age, "working": data.working})

    def _numbered(self, states: Floats) -> Ints:
        states = states.copy()
        if not self.data.non_maintainable:
            states[:, _WEAR_AGE] = 0
        if self._forgets_age:
            states[:, _AGE] = 0
        if self._forgets_failed:
            states[states[:, _WORKING] == 0, _AGE:] = _NEW[_AGE:]
        mantissa, exponent = np.frexp(states)
        keys = np.ldexp(np.rint(mantissa * 2.0**_BITS), exponent - _BITS) + 0.0
        known = len(self._numbers)
        numbers = np.array(
            [self._numbers.setdefault(key.tobytes(), len(self._numbers)) for key in keys],
            dtype=np.intp,
        )
        if len(self._numbers) > len(self._states):
            room = ((0, len(self._numbers)), (0, 0))
            self._states, self._chances = np.pad(self._states, room), np.pad(self._chances, room)
            self._targets = np.pad(self._targets, room, constant_values=_UNKNOWN)
            self._ends = np.pad(self._ends, room, constant_values=_UNKNOWN)
        self._states[numbers[numbers >= known]] = states[numbers >= known]
        return numbers

    def _fill(self, first_column: Ints, states: Ints, work_out: Callable[[Ints], None]) -> None:
        new = states[first_column[states] == _UNKNOWN]
        if len(new):
            work_out(np.unique(new))

    def targets(self, states: Ints) -> Ints:
        self._fill(self._targets[:, 0], states, self._work_out_actions)
        return self._targets[states]

    def outcomes(self, states: Ints) -> tuple[Ints, Floats]:
        self._fill(self._ends[:, 0], states, self._work_out_mission)
        return self._ends[states], self._chances[states]

    def _work_out_actions(self, numbers: Ints) -> None:
        states, columns = self._states[numbers], [numbers]
        failed = states[:, _WORKING] == 0
        constant = self._characteristic_constant(states[:, _AGE]) if self._accumulates else None
        for action in self._offered:
            after = states.copy()
            after[:, _WORKING] = 1
            if action.kind == "replace":
                after[:] = _NEW
            elif action.kind == "imperfect" and constant is not None:
                self._improve(after, self._cost_ratios(action, failed), constant)
            offered = failed | (action.kind != "minimal_repair")
            columns.append(np.where(offered, self._numbered(after), NOT_OFFERED))
        self._targets[numbers] = np.column_stack(columns)

    def _cost_ratios(self, action: Action, failed: Bools) -> Floats:
        """Only a failed component spends part of the cost on its minimal repair (Eq. 2.10)."""
        whole = next(a.use["cost"] for a in self._offered if a.kind == "replace")
        if_working = action.use.get("cost", 0.0) / whole
        return np.minimum(np.where(failed, self.data.cost_ratio(action), if_working), 1.0)

    def _improve(self, states: Floats, ratio: Floats, constant: Floats) -> None:
        physics = self.physics
        restarts = physics.effect == "hazard_adjustment"
        states[:, _AGE] *= 0.0 if restarts else imperfect.age_reduction(ratio, constant)
        if physics.effect != "age_reduction":
            p = self.data.p or physics.p or math.inf
            rise = imperfect.hazard_adjustment(ratio, constant, p, physics.hazard_exponent)
            states[:, _FACTOR] = np.minimum(states[:, _FACTOR] * rise, LARGEST)

    def _two_modes(self, count: int) -> TwoModes | None:
        wear = self.data.non_maintainable
        if wear is None:
            return None
        values = (self._life.shape[0], self._life.scale[0], wear.shape, wear.scale)
        shape, scale, wear_shape, wear_scale = (np.full(count, value) for value in values)
        return TwoModes(shape, scale, wear_shape, wear_scale, self.physics.coupling)

    def _characteristic_constant(self, age: Floats) -> Floats:
        lives = self._life.take(np.zeros(len(age), dtype=int))
        return (self._two_modes(len(age)) or lives).characteristic_constant(age)

    def _work_out_mission(self, numbers: Ints) -> None:
        states = self._states[numbers]
        working, age, factor, wear_age = states.T.copy()
        if modes := self._two_modes(len(age)):
            frozen = self.physics.coupling_frozen
            hazard = modes.mission_hazard(age, wear_age, factor, self.length, frozen)
        else:
            lives = self._life.take(np.zeros(len(age), dtype=int))
            hazard = factor * np.minimum(self.physics.hazard(lives, age, self.length), 1e200)
        hazard = np.where(working > 0, hazard, np.inf)
        states[:, [_AGE, _WEAR_AGE]] += self.length * working[:, None]
        survived = self._numbered(states)
        states[:, _WORKING] = 0
        failed = self._numbered(states)
        self._ends[numbers] = np.column_stack((failed, survived))
        self._chances[numbers] = np.column_stack((-np.expm1(-hazard), np.exp(-hazard)))

    def works(self, states: Ints) -> Bools:
        return self._states[states, _WORKING] > 0

    def grade(self, states: Ints) -> Ints:
        steps = (self._states[states, _AGE] / self._age_step + 1e-9).clip(max=self.grades - 2)
        return np.where(self.works(states), self.grades - 1 - steps.astype(int), 0)

    def below(self, threshold: int) -> str:
        return f"failed, or from the age {(self.grades - threshold) * self._age_step:g}"

    def label(self, state: int) -> dict[str, Json]:
        working, age, factor, wear_age = self._states[state].tolist()
        found = {"age": age, "working": working > 0}
        found |= {"factor": factor} if self._accumulates else {}
        return found | ({"wear_age": wear_age} if self.data.non_maintainable else {})

    def number(self, label: Json) -> int:
        keys, place = {"age", "working", "factor", "wear_age"}, f"states: {self.name!r}"
        if not (isinstance(label, Mapping) and {"age", "working"} <= label.keys() <= keys):
            raise InputError(f"{place} needs a state like {{'age': 80, 'working': True}}")
        if label["working"] not in (True, False):
            raise InputError(f"{place}: working: must be true or false")
        given = {"factor": 1.0, "wear_age": label["age"], **label}
        for key, low in (("age", 0), ("factor", 1), ("wear_age", 0)):
            check_number(f"{place}: {key}", given[key], low, LARGEST**2, float)
        row = [float(given[key]) for key in ("working", "age", "factor", "wear_age")]
        return int(self._numbered(np.array([row]))[0])

    def features(self, state: int) -> list[float]:
        """Ages are counted in missions."""
        label = self.label(state)
        return [x / self.length if key.endswith("age") else float(x) for key, x in label.items()]

    def typical_states(self, t: int) -> dict[int, str]:
        """They are those that replacements alone lead to."""
        ages = [self.data.age + t * self.length, *(k * self.length for k in range(t, 0, -1))]
        failed = {self.number({"age": ages[0], "working": False}): "failed"}
        return failed | {self.number({"age": age, "working": True}): f"age {age:g}" for age in ages}
