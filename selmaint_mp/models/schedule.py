"""The whole models of `horizon` and `spares`: flows, a time limit, and a reliability floor."""

import math
from typing import Any

import numpy as np
from pyomo.core import (
    Constraint,
    ConstraintList,
    Expression,
    NonNegativeIntegers,
    NonNegativeReals,
    Var,
    log,
    prod,
)

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.models import tangents
from selmaint_mp.models.flows import FlowModel
from selmaint_mp.models.formulation import SIZE, linear, rounded_down
from selmaint_mp.problems.base import Problem
from selmaint_mp.reliability.blocks import complement
from selmaint_mp.spaces.knapsack import whole_units
from selmaint_mp.spaces.schedule import Schedule


class ScheduleModel(FlowModel):
    """`model.use["time", break]` and `model.limit["time", break]`, besides `choose`.

    The floor is held by tangents, or with `nonlinear` as the product of Pandey's Eq. 4.20.
    """

    def __init__(
        self,
        problem: Problem,
        schedule: Schedule,
        unit: float,
        width: int,
        near: Ints | None,
        nonlinear: bool,
    ) -> None:
        super().__init__(problem, schedule.dynamics, unit, width, schedule.allows, near)
        self.schedule, self.nonlinear = schedule, nonlinear
        self._points: dict[tuple[int, int], list[float]] = {}
        model, n = self.model, schedule.periods
        period = np.repeat(np.arange(len(schedule.sizes)) % n, schedule.sizes)
        pairs = zip(schedule.time, schedule.dynamics.counts, strict=True)
        time = np.concatenate([np.tile(own[:count], n) for own, count in pairs])
        self._times = [np.where(period == t, time, 0.0) for t in range(n)]
        model.use = Expression(["time"], model.breaks)
        model.limit = Constraint(["time"], model.breaks)
        for t, own in enumerate(self._times):
            model.use["time", t + 1] = linear(own, self.binaries)
            if math.isfinite(schedule.time_cap):
                amounts, cap = whole_units(own, schedule.time_cap * (1 + 1e-13))
                model.limit["time", t + 1] = self.at_most(amounts, cap)
        self.build_scaled_part()

    def build_scaled_part(self) -> None:
        schedule, detail = self.schedule, self.fresh_detail()
        self.build_flows(detail)
        detail.cuts = ConstraintList()
        detail.floor = ConstraintList(doc="The loss of each period that follows a break")
        if schedule.hopeless:
            detail.floor.add(self.binaries[0] <= -1)
        if schedule.by_time:
            self._minimise_time(detail)
        else:
            cost = self.along(
                lambda values: np.minimum(values[:, 0], self.ceiling) / self.unit * SIZE,
                range(len(self.networks)),
                range(schedule.periods),
            )
            self.model.objective.set_value(cost + schedule.offset / self.unit * SIZE)
        if math.isfinite(schedule.loss_cap):
            index = [(name, t + 1) for name in schedule.names for t in range(schedule.periods)]
            detail.subsystem_loss = Var(index, domain=NonNegativeReals, dense=False)
            detail.log_unreliability = Var(index, dense=False)
            detail.unreliability = Var(
                self.model.components, self.model.breaks, bounds=(0, 1), dense=False
            )
            for t in range(schedule.periods):
                loss = sum(self._loss(detail, g, t) for g in range(len(schedule.names)))
                if not isinstance(loss, int | float):
                    detail.floor.add(loss <= SIZE * (1 + 1e-7))

    def _minimise_time(self, detail: Any) -> None:
        """Pandey (2014), section 4.5.2. Whole units let the solver round its bound up."""
        n, largest = self.schedule.periods, float(self._times[0].max())
        amounts, _ = whole_units(self._times[0], 0.0)
        whole = np.array_equal(amounts, np.rint(amounts)) and 0 < amounts.max() < 1e5
        step = largest / amounts.max() if whole else self.unit / n / SIZE
        detail.longest_break = Var(
            bounds=(0, None), domain=NonNegativeIntegers if whole else NonNegativeReals
        )
        for own in self._times:
            steps = (
                np.rint(own / step) if whole else rounded_down(np.minimum(own / step, 1e5 * SIZE))
            )
            detail.cuts.add(linear(steps, self.binaries) <= detail.longest_break)
        self.model.objective.set_value(n * step / self.unit * SIZE * detail.longest_break)

    def _loss(self, detail: Any, group: int, t: int) -> Any:
        """Return a subsystem's loss in a period, scaled so that the cap is SIZE."""
        schedule, cap = self.schedule, max(self.schedule.loss_cap, 1e-200)
        members = range(schedule.members[group], schedule.members[group + 1])
        key = (schedule.names[group], t + 1)
        if self.nonlinear:
            names = list(self.problem.action_names)
            factors = [detail.unreliability[names[i], t + 1] for i in members]
            for i, factor in zip(members, factors, strict=True):
                chosen = self.along(lambda v: rounded_down(-np.expm1(-v[:, 1]), 1e-7), [i], [t])
                detail.cuts.add(factor == chosen)
            return -min(SIZE / cap, 1e8) * log(1 - (1 - 1e-7) * prod(factors))
        if len(members) == 1:
            return self.along(
                lambda v: rounded_down(np.minimum(v[:, 1], 2 * cap) / cap * SIZE), members, [t]
            )

        def logs(values: Floats) -> Floats:
            return rounded_down(
                np.maximum(complement(-values[:, 1]), min(tangents.lowest_useful(cap), -32))
            )

        y, loss = detail.log_unreliability[key], detail.subsystem_loss[key]
        detail.cuts.add(y >= self.along(logs, members, [t]))
        y.setub(float(complement(np.array(-cap))) * (1 - 1e-9))
        low = sum(logs(self.networks[i].layers[t].values).min(initial=0) for i in members)
        at = tangents.points(low, 0.0, cap, cap, None, density=6)
        tangents.add_tangents(
            detail.cuts, loss, y, np.append(at, self._points.get((group, t), [])), cap
        )
        return loss

    def start(self, vector: Ints) -> bool:
        return super().start(vector) and not self.schedule.hopeless

    def tighten(self, vector: Ints) -> bool:
        schedule, n = self.schedule, self.schedule.periods
        over = schedule.quantities(vector) > schedule.caps
        for t in np.flatnonzero(over[1 : 1 + n]).tolist():
            self.cut_cover(self._times[t])
        changed = bool(over[1 : 1 + n].any())
        if over[1 + n : -1].any() and not self.nonlinear:
            actions = vector.reshape(-1, n)
            hazard = schedule.dynamics.simulate(np.arange(len(actions)), actions)[..., 1]
            y = np.add.reduceat(complement(-hazard), schedule.members[:-1])
            detail = self.model.detail
            for g in np.flatnonzero(np.diff(schedule.members) > 1).tolist():
                for t in np.flatnonzero(over[1 + n : -1]).tolist():
                    points, key = self._points.setdefault((g, t), []), (schedule.names[g], t + 1)
                    if y[g, t] not in points:
                        points.append(y[g, t])
                        loss, logs = detail.subsystem_loss[key], detail.log_unreliability[key]
                        tangents.add_tangents(
                            detail.cuts, loss, logs, y[g, t : t + 1], max(schedule.loss_cap, 1e-200)
                        )
                        changed = True
        return self.refine(vector) or changed
