"""A decision process behind Gymnasium's interface. Importing this needs the extra `gym`."""

from collections.abc import Sequence

import gymnasium
import numpy as np
from gymnasium import spaces

from selmaint_mp.arrays import Bools, Floats, Ints, offsets, spread
from selmaint_mp.errors import InputError
from selmaint_mp.results import Plan
from selmaint_mp.spaces.policies.policy import case_of
from selmaint_mp.spaces.policies.process import Process, admitted
from selmaint_mp.spaces.policies.sampling import draw_mission
from selmaint_mp.untyped import Json

_LARGEST = float(np.finfo(np.float32).max)  # an age has no bound, but a Box should have one


class Maintenance(gymnasium.Env):
    """A step is a break and the mission after it. `environment` describes the rest."""

    def __init__(self, process: Process) -> None:
        self._process, self.discount = process, process.discount
        self._t, self._states, self._spent = 0, process.start[:, None], process.spent[None]
        self._counts = [len(component.actions) for component in process.components]
        self._first = offsets(self._counts)[:-1]  # of each component's actions in the mask
        component, action = spread(np.array(self._counts))
        alone = np.where(component == np.arange(len(self._counts))[:, None], action, 0)
        self._units_alone = process.units_of(alone)
        self._mask = self.action_masks()
        self.action_space = spaces.MultiDiscrete(self._counts)
        shape = self._observation(0, process.start, process.spent).shape
        self.observation_space = spaces.Box(0.0, _LARGEST, shape, np.float32)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Json] | None = None
    ) -> tuple[Floats, dict[str, Json]]:
        super().reset(seed=seed)
        process = self._process
        self._t, self._states, self._spent = 0, process.start[:, None], process.spent[None]
        return self._seen()

    def step(self, action: Ints) -> tuple[Floats, float, bool, bool, dict[str, Json]]:
        process, wanted = self._process, self._checked(action)[:, None]
        if self._t == process.missions:
            raise gymnasium.error.ResetNeeded("the last mission is over; call reset()")
        taken, units = wanted, process.units_of(wanted)
        if not (self._mask[self._first + wanted[:, 0]].all() and (units <= self._room()).all()):
            taken = admitted(process, self._states, self._spent, wanted)
            units = process.units_of(taken)
        self._spent = self._spent + units[:, process.limits.totals]
        self._states, (succeeded,) = draw_mission(process, self._states, taken, self.np_random)
        self._t += 1
        cost = process.use_of(taken)[0] @ process.prices + process.failure_cost * (not succeeded)
        observation, info = self._seen()
        info["succeeded"] = bool(succeeded)
        dropped = np.flatnonzero(taken != wanted).tolist()
        info["dropped"] = [process.components[i].name for i in dropped]
        reward = float(succeeded) if process.counts_successes else 0.0 - float(cost)
        truncated = process.missions is None and self._t >= process.simulated_missions
        return observation, reward, self._t == process.missions, truncated, info

    def action_masks(self) -> Bools:
        """Return whether each component's each action is on offer and fits if it is taken alone."""
        pairs = zip(self._process.components, self._states, strict=True)
        offered = np.concatenate([c.targets(state)[0] >= 0 for c, state in pairs])
        return offered & (self._units_alone <= self._room()).all(axis=1)

    def plan(self, action: Ints) -> Plan:
        """Return an action of the environment by names."""
        return self._process.plan_of(self._checked(action))

    def action(self, plan: Plan) -> Ints:
        """Return a plan as an action of the environment."""
        return self._process.actions_of(plan)

    def observe(self, t: int, states: Json, left: dict[str, float] | None = None) -> Floats:
        """Return the observation for the arguments of a policy, so that an agent can be one."""
        return self._observation(t, *case_of(self._process, states, left))

    def _room(self) -> Ints:
        return self._process.limits.room(self._spent)

    def _checked(self, action: Sequence[int] | Ints) -> Ints:
        vector = np.asarray(action)
        whole = vector.dtype.kind in "iu" and vector.shape == (len(self._counts),)
        if not whole or ((vector < 0) | (vector >= self._counts)).any():
            raise InputError(f"action: needs a whole number below each of {self._counts}")
        return vector.astype(np.intp)

    def _observation(self, t: int, states: Ints, spent: Ints) -> Floats:
        process = self._process
        numbers = [
            x for c, s in zip(process.components, states, strict=True) for x in c.features(s)
        ]
        numbers += [*process.limits.left(spent).values(), *([t] if process.missions else [])]
        return np.array(numbers, dtype=np.float32)

    def _seen(self) -> tuple[Floats, dict[str, Json]]:
        states, spent = self._states[:, 0], self._spent[0]
        self._mask = self.action_masks()
        masks = np.split(self._mask.astype(np.int8), self._first[1:])
        return self._observation(self._t, states, spent), {
            "t": self._t,
            "states": self._process.labels(states),
            "left": self._process.limits.left(spent),
            "action_mask": tuple(masks),
        }
