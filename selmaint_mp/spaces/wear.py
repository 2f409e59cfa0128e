"""How components age in several scenarios at once."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.reliability import weibull
from selmaint_mp.spaces.dynamics import Dynamics

_HUGE = 1e12  # this many failures are as bad as any number, and costs stay finite
_AGES_AT_ONCE = 30_000  # enough to hide the cost of NumPy's calls, and few enough for the cache


class InScenario(Protocol):
    """A component's failure law and insurance in the scenario `name`."""

    name: str
    intensity: float
    shape: float
    age_factor: float
    cover: float
    premium_share: float


class WearingComponent(Protocol):
    age: float
    failure_cost: float
    maintenance_time: float
    replacement_time: float

    @property
    def scenarios(self) -> Sequence[InScenario]: ...

    def prices(self, scenario: str) -> tuple[float, ...]:
        """Return the costs of maintenance and of replacement, and the premium."""


class Wear(Dynamics):
    """Molaei et al. (2014), Eq. 2 to 5, in several scenarios at once.

    A state is the age in each scenario, negated where the failure rate falls with age. A step is a
    period and the action at its end, and its row is each scenario's cost, then its failures.
    """

    def __init__(
        self,
        components: Sequence[WearingComponent],
        scenarios: Sequence[str],
        periods: int,
        length: float,
        imperfect: bool,
        insured: bool,
    ) -> None:
        self.periods, self.scenarios = periods, list(scenarios)
        offered = [0, 1, 2] if imperfect else [0, 2]
        self.counts = np.full(len(components), len(offered))
        by_name = [{law.name: law for law in c.scenarios} for c in components]
        self.intensity, self.shape, factor, cover, share = np.array(
            [
                [(p.intensity, p.shape, p.age_factor, p.cover, p.premium_share) for p in laws]
                for laws in ([known[name] for name in scenarios] for known in by_name)
            ]
        ).transpose(2, 0, 1)
        maintenance, replacement, premium = np.array(
            [[c.prices(name) for name in scenarios] for c in components]
        ).transpose(2, 0, 1)
        given = [(c.age, c.failure_cost) for c in components]
        self.age, self.failure_cost = np.array(given).T[:, :, None]
        self.sign = np.where(self.shape < 1, -1.0, 1.0)
        zero = 0 * factor
        costs = (zero, maintenance * (1 - insured * cover), replacement + insured * share * premium)
        # These three are by component and action, and the first two by scenario as well.
        self.cost = np.stack(costs, axis=1)[:, offered]
        self.factor = np.stack((zero + 1, factor, zero), axis=1)[:, offered]
        times = [(0, c.maintenance_time, c.replacement_time) for c in components]
        self.length = length + np.array(times)[:, offered]

    def initial(self, component: Ints) -> Floats:
        return (self.sign * self.age)[component]

    def renews(self, component: Ints, action: Ints) -> Bools:
        return action == self.counts[component] - 1

    def failures(self, i: Ints, age: Floats, length: Floats) -> Floats:
        rise = np.minimum(weibull.mission_hazard(age, length, self.shape[i], 1.0), 1e280)
        return np.minimum(self.intensity[i] * rise, _HUGE)

    def step(
        self,
        component: Ints,
        period: int,
        state: Floats,
        action: Ints,
        merged: Bools | bool = False,
    ) -> tuple[Floats, Floats]:
        i, age, length = component, np.abs(state), self.length[component, action][..., None]
        after = self.sign[i] * self.factor[i, action] * (age + length)
        return after + 0.0, self._row(i, age, action)

    def _row(self, i: Ints, age: Floats, action: Ints) -> Floats:
        failures = self.failures(i, age, self.length[i, action][..., None])
        cost = self.cost[i, action] + self.failure_cost[i] * failures
        return np.concatenate((cost, failures), axis=-1)

    def rows(self, component: Ints, actions: Ints) -> Iterator[Floats]:
        """Only the ages need a loop over the periods, so a run of rows is computed at once."""
        age = np.abs(self.initial(component)) + np.zeros((*actions.shape[:-1], 1))
        by_period, run = np.moveaxis(actions, -1, 0), max(1, _AGES_AT_ONCE // max(age.size, 1))
        for first in range(0, self.periods, run):
            taken, ages = by_period[first : first + run], []
            lengths = self.length[component, taken][..., None]
            for factor, length in zip(self.factor[component, taken], lengths, strict=True):
                ages.append(age)
                age = factor * (age + length)
            yield from self._row(component, np.stack(ages), taken)

    def most(self) -> Floats:
        """Return an upper bound on the sum of all rows."""
        every, longest = np.arange(len(self.counts)), self.length.max(axis=1, keepdims=True)
        oldest = np.where(
            self.sign > 0, self.age + np.arange(self.periods)[:, None, None] * longest, 0
        )
        failures = self.failures(every, oldest, longest).sum(axis=0)
        cost = self.failure_cost * failures + self.periods * self.cost.max(axis=1)
        return np.append(cost.sum(axis=0), failures.sum(axis=0)) * (1 + 1e-9)
