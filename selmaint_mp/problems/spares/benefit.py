"""The maintenance-benefit rule of Eldhadaf et al. (section 3.2), and its two baselines."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.errors import TooLargeError
from selmaint_mp.problems.rules import offer_plan_of_rule
from selmaint_mp.reliability import weibull
from selmaint_mp.results import Rows
from selmaint_mp.rounding import loss_cap
from selmaint_mp.search import Search

if TYPE_CHECKING:
    from selmaint_mp.problems.spares.problem import Spares

MAX_COMBINATIONS = 60_000
MAX_WEIGHED = 10  # components whose three actions each make no more combinations than that
_AT_ONCE = 500  # combinations, each with a curve for every component
_LOGS = np.linspace(-12, 12, 400)


class Decision:
    """The actions open at one break. Arrays are by component and action."""

    def __init__(self, problem: Spares, state: Floats) -> None:
        self.space, curves = problem.space, problem.curves
        self.system_loss, self.loss_cap = problem.system_loss, loss_cap(problem.min_reliability)
        i = np.arange(len(state))[:, None]
        actions = np.minimum(np.arange(3), curves.counts[i] - 1)
        self.after, values = curves.step(i, 0, state[:, None], actions)
        self.cost, self.loss = np.moveaxis(values, -1, 0)
        self.allowed = (self.loss <= self.space.hazard_cap) & (np.arange(3) < curves.counts[i])
        self.allowed[i[:, 0], curves.counts - 1] = True  # nothing does better than replacing
        # The trapezoidal rule in the logarithm of time converges fast on the whole half-line.
        times = np.exp(_LOGS)
        self._curves = curves.loss(i[..., None], self.after[:, :, None], times - 1)
        self._weights = times * (_LOGS[1] - _LOGS[0]) * curves.length

    def benefits(self, components: Ints, actions: Ints) -> Floats:
        """Return Eq. 17 on one component or on the whole system, for each row of actions."""

        def reliability(rows: Ints) -> Floats:
            losses = self._curves[components, rows].swapaxes(-1, -2)
            return np.exp(-(self.system_loss(losses) if len(components) > 1 else losses[..., 0]))

        as_is = reliability(0 * components)
        batches = np.array_split(actions, len(actions) // _AT_ONCE + 1)
        gain = np.concatenate([(reliability(rows) - as_is) @ self._weights for rows in batches])
        return gain / np.maximum(self.cost[components, actions].sum(axis=1), 1e-200)

    def by_component(self) -> Ints:
        """Serve each component that would pass its own floor, with its best benefit."""
        chosen = np.zeros(len(self.cost), dtype=int)
        for i in np.flatnonzero(~self.allowed[:, 0]).tolist():
            actions = np.flatnonzero(self.allowed[i])
            chosen[i] = actions[self.benefits(np.array([i]), actions[:, None]).argmax()]
        return chosen

    def by_system(self) -> Ints:
        """Step 2: the system's benefit decides where the system would pass its floor."""
        if self.system_loss(self.loss[:, 0]) <= self.loss_cap:
            return self.by_component()
        options = [np.flatnonzero(row) for row in self.allowed]
        if math.prod(map(len, options)) > MAX_COMBINATIONS:
            raise TooLargeError(
                "benefit: the rule weighs every combination of actions at a break, and there are "
                f"more than the limit of {MAX_COMBINATIONS:,}"
            )
        every, rows = np.arange(len(options)), np.zeros((1, 0), dtype=int)
        for option in options:
            rows = np.column_stack(
                (np.repeat(rows, len(option), axis=0), np.tile(option, len(rows)))
            )
        loss = self.system_loss(self.loss[every, rows])
        rows = rows[loss <= max(self.loss_cap, loss.min())]
        return rows[self.benefits(every, rows).argmax()]


def _follow(search: Search, problem: Spares, whole_system: bool) -> Ints:
    every = np.arange(len(problem.components))
    state, columns = problem.curves.initial(every), []
    for _ in range(problem.space.periods):
        search.clock.check()
        decision = Decision(problem, state)
        columns.append(decision.by_system() if whole_system else decision.by_component())
        state = decision.after[every, columns[-1]]
    return np.column_stack(columns).ravel()


def _alone(problem: Spares) -> dict[str, object]:
    """Replace each component at its own best time. That is no plan on the common breaks."""
    pairs = list(zip(problem.components, problem.policies, strict=True))
    life = problem.lifetime
    counts = [math.floor(life / p.replace_at) if p.replace_at else math.inf for _, p in pairs]
    losses = [
        weibull.cumulative_hazard(min(p.replace_at, life), c.shape, c.scale) for c, p in pairs
    ]
    return {
        "policy": "each component alone",
        "cost": math.fsum(n * c.preventive_cost for n, (c, _) in zip(counts, pairs, strict=True)),
        "stops": sum(counts),
        "component_reliability": problem.initial_reliability * math.exp(-max(map(float, losses))),
    }


def benefit(search: Search, problem: Spares, whole_system: bool) -> None:
    """Follow the paper's rule, or without `whole_system` its account of Tsai et al.'s."""
    plans = {"by component (Tsai et al.)": _follow(search, problem, False)}
    if whole_system:
        plans = {"benefit": _follow(search, problem, True)} | plans
    rows: Rows = []
    for name, vector in plans.items():
        report = problem.report(vector)
        rows.append(
            {
                "policy": name,
                "cost": report.metrics["cost"],
                "stops": int(vector.reshape(len(problem.components), -1).any(axis=0).sum()),
                "component_reliability": report.metrics["component_reliability"],
                "feasible": not report.violations,
            }
        )
    search.details["baselines"] = [*rows, _alone(problem)]
    offer_plan_of_rule(search, problem, next(iter(plans.values())))
