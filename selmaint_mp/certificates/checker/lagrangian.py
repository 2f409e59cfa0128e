"""A Lagrangian bound for a schedule with a structure or with edits, whatever its length.

Each rule gets a multiplier, and a tangent plane stands for the loss of each module in each period.
What is left is a cheapest path for each component. Its merged states understate hazards, which is
valid as long as nothing rewards them.
"""

import math
from functools import partial
from typing import Literal

import numpy as np
from pydantic import Field

from selmaint_mp.arrays import Bools, Floats, Ints, offsets, owners
from selmaint_mp.certificates.checker.arithmetic import (
    TINY,
    Unproved,
    dot_down,
    lowered,
    multipliers,
    sum_down,
)
from selmaint_mp.certificates.checker.claim import Argument, Claim, Numbers
from selmaint_mp.certificates.checker.paths import BARRED, MAX_WIDTH, cheapest_path
from selmaint_mp.certificates.checker.rules import ALLOWANCE, ALWAYS, Rules
from selmaint_mp.clock import Clock
from selmaint_mp.reliability.modules import logarithms
from selmaint_mp.spaces.schedule import Schedule
from selmaint_mp.spaces.space import DEAD

FURTHEST = np.reshape([1e3, 1e2], (2, 1, 1))
"""The range of `logarithms`, for which the rounding of a tangent is covered."""

_MARGIN = 1e-10  # covers a rule's allowance, and the rounding of a sum over all rules
_NOT_REWARDED = ("hazard", "loss", "subsystem_loss", "network_loss", "cost", "peak")


class LagrangianProof(Argument):
    reads_rules = True

    kind: Literal["lagrangian"] = "lagrangian"
    width: int = Field(strict=True, ge=1, le=MAX_WIDTH, description="States kept in a period")
    multipliers: Numbers = Field(description="For each row after the objective")
    point: Numbers = Field(description="−ln(1 − r), then −ln r, by component and period")

    def check(self, claim: Claim, clock: Clock) -> int:
        if claim.statement is None or type(claim.space) is not Schedule:
            raise Unproved("this argument is for horizon and spares")
        costs = math.isfinite(claim.target)  # without them, a bound above 0 leaves no plan
        bound = self.bound(claim.statement.rules, costs, clock) - TINY
        if not bound > (claim.target if costs else 0):
            raise Unproved("its Lagrangian bound is below what is claimed")
        return 0

    def bound(self, rules: Rules, costs: bool, clock: Clock) -> float:
        space = rules.quantities.space
        assert isinstance(space, Schedule)
        given = multipliers(self.multipliers, (len(rules.sides) - 1,), "multipliers")
        weights = np.append(costs, given) * (rules.switch == ALWAYS)
        prices = {
            kind: weights @ matrix - _MARGIN * (weights @ abs(matrix))
            for kind, matrix in rules.weights.items()
        }
        if any((prices[kind] < 0).any() for kind in _NOT_REWARDED):
            raise Unproved("the multipliers reward a loss")
        spare = 2 * _MARGIN * (weights @ abs(rules.weights["variable"]))
        terms = [costs * rules.constant, *(-weights[1:] * rules.sides[1:])]
        terms.append(prices["first_loss"][0] * min(space.first_loss, DEAD))
        by_variable = [
            price * np.where(price == 0, 0, np.where(price > 0, rules.lower, rules.upper))
            for price in (prices["variable"], prices["variable"] + spare)
        ]
        terms += [*np.minimum(*by_variable), *self._paths(space, rules, prices, clock)]
        return sum_down(lowered(np.array(terms), _MARGIN))

    def _paths(
        self, space: Schedule, rules: Rules, prices: dict[str, Floats], clock: Clock
    ) -> list[float]:
        """Return the constants of the tangents, and the weight of each component's path."""
        n, modules, series = space.periods, space.modules, space.structure.series
        shape = (2, len(space.dynamics.counts), n)
        point = multipliers(self.point, (math.prod(shape),), "point").reshape(shape)
        if (point > FURTHEST).any():
            raise Unproved("point: is beyond the range of `logarithms`")
        planes = modules.tangents(*-point)
        by_subsystem = prices["subsystem_loss"].reshape(-1, n)[series]
        on_loss = prices["loss"] + np.vstack((by_subsystem, prices["network_loss"].reshape(-1, n)))
        curved = on_loss * ~modules.lone[:, None]  # the loss of a lone component is its hazard
        on_hazard = prices["hazard"].reshape(-1, n) + (on_loss - curved)[modules.of_component]
        on_logs = curved[modules.of_component] * np.array([planes.on_risk, planes.on_survival])
        entry = offsets(space.sizes)[:-1].reshape(-1, n)
        is_barred, most_hazard = _ruled_out(rules, space)
        on_cost, on_time = prices["use"].reshape(2, n)

        def weigh(i: int, t: int, action: Ints, values: Floats) -> Floats:
            cost, hazard = values[:, 0], np.minimum(values[:, 1], DEAD)
            amounts = (
                prices["choose"][entry[i, t] + action],
                on_cost[t] * space.dynamics.cost[i, action],
                on_time[t] * space.time[i, action],
                cost,
                hazard,
                *logarithms(hazard),
            )
            weights = np.array([1, 1, 1, prices["cost"][0], on_hazard[i, t], *on_logs[:, i, t]])
            found = dot_down(lowered(np.column_stack(amounts), _MARGIN), weights)
            is_out = is_barred[entry[i, t] + action] | (hazard > most_hazard[i * n + t])
            return np.where(is_out, BARRED, found)

        paths = [
            cheapest_path(space.dynamics, i, partial(weigh, i), self.width, clock)
            for i in range(shape[1])
        ]
        return [*(curved * planes.constant).ravel(), *paths]


def _ruled_out(rules: Rules, space: Schedule) -> tuple[Bools, Floats]:
    """Return the actions that rules of one term forbid, and the caps that they set on hazards."""
    is_single = (rules.switch == ALWAYS) & np.array([len(row.terms) == 1 for row in rules.rows])
    sides = rules.sides + 2 * ALLOWANCE * np.abs(rules.sides)
    rows, entry = np.flatnonzero(is_single), owners(offsets(space.sizes))
    choose, hazard = (rules.weights[kind][rows].tocoo() for kind in ("choose", "hazard"))
    is_barred, most = np.zeros(len(entry), dtype=bool), np.full(hazard.shape[1], math.inf)
    is_barred[choose.col[lowered(choose.data, _MARGIN) > sides[rows][choose.row]]] = True
    for needed in choose.col[sides[rows][choose.row] < 0].tolist():
        is_barred |= (entry == entry[needed]) & (np.arange(len(entry)) != needed)
    rising = hazard.data > 0
    caps = sides[rows][hazard.row] / lowered(hazard.data, _MARGIN)
    np.minimum.at(most, hazard.col[rising], caps[rising])
    return is_barred, most
