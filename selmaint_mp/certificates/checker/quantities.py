"""What the names in a reference model mean: their values at a plan, and the instance's rules."""

import math
from collections.abc import Iterator, Sequence
from itertools import cycle, product
from typing import NamedTuple

import numpy as np

from selmaint_mp.arrays import Floats, Ints, offsets
from selmaint_mp.errors import InputError
from selmaint_mp.features.chance.term import ChanceConstraints
from selmaint_mp.features.crews.term import Workloads
from selmaint_mp.features.fleet.space import FleetTable, Places
from selmaint_mp.features.setups.term import FixedCharges
from selmaint_mp.problems.base import Problem
from selmaint_mp.spaces.coupled import NO_CREW, Coupled, table_of
from selmaint_mp.spaces.network_table import NetworkTable
from selmaint_mp.spaces.schedule import Schedule
from selmaint_mp.spaces.space import DEAD
from selmaint_mp.spaces.table import Table

Index = tuple[str | int, ...]
Term = tuple[float, str, Index]
"""A weight on a quantity, such as (2.0, "use", ("cost",))."""


class Row(NamedTuple):
    """The terms add up to at most the side, always or while the variable `when` is 1."""

    name: str
    terms: Sequence[Term]
    side: float
    when: str | None = None


def _indicators(sizes: Ints, vector: Ints) -> Floats:
    found = np.zeros(sizes.sum())
    found[offsets(sizes)[:-1] + vector] = 1
    return found


class BreakQuantities:
    """Those of a single break. `indices` lists the entries of each, and none is ever negative."""

    known_terms: tuple[type, ...] = (Workloads, FixedCharges, ChanceConstraints)

    def __init__(self, problem: Problem) -> None:
        self.space = space = problem.space
        self.table = table = table_of(space).by_subsystem
        terms = {type(term): term for term in space.terms} if isinstance(space, Coupled) else {}
        coupled = space if isinstance(space, Coupled) else None
        self.crews = coupled.term(Workloads) if coupled else None
        self.charges = coupled.term(FixedCharges) if coupled else None
        self.reserves = coupled.term(ChanceConstraints) if coupled else None
        if terms.keys() - set(self.known_terms) or table.counts_dead:
            raise InputError("certificate: no argument is known for this kind of limit")
        options = [
            (name, action) for name, names in problem.action_names.items() for action in names
        ]
        self.indices: dict[str, list[Index]] = {
            "choose": list(options),
            "use": [(name,) for name in table.labels[: table.resources]],
            "loss": [()],
            "subsystem_loss": [(name,) for name in dict.fromkeys(b.name for b in table.blocks)],
        }
        if self.charges:
            self.indices["due"] = list(self.charges.names)
        if self.reserves:
            self.indices["deviation"] = [(table.labels[j],) for j in self.reserves.resources]
        if self.crews:
            assert isinstance(space, Coupled)
            jobs = zip(space.choices.option.tolist(), space.choices.crew.tolist(), strict=True)
            names = self.crews.names
            self.indices["assign"] = [(*options[o], names[k]) for o, k in jobs if k != NO_CREW]
            self.indices["crew_load"] = [(name,) for name in names]

    def at(self, vector: Ints) -> dict[str, Floats]:
        space, table = self.space, self.table
        assert isinstance(space, Table | Coupled)
        actions = space.actions(vector) if isinstance(space, Coupled) else vector
        totals = space.quantities(vector)
        found = {
            "choose": _indicators(table.sizes, actions),
            "use": totals[:-1],
            "loss": totals[-1:],
            "subsystem_loss": table.subsystem_losses(actions[None])[0],
        }
        if not isinstance(space, Coupled):
            return found
        if self.charges:
            found["due"] = self.charges.due(space.counts_of(self.charges, vector))
        if self.reserves:
            variances = space.counts_of(self.reserves, vector) + self.reserves.limit_variances
            found["deviation"] = np.sqrt(variances)
        if self.crews:
            found["assign"] = _indicators(space.sizes, vector)[space.choices.crew != NO_CREW]
            found["crew_load"] = space.counts_of(self.crews, vector)[:-1]
        return found

    def _totals(self) -> list[list[Term]]:
        return [*([(1.0, "use", index)] for index in self.indices["use"]), [(1.0, "loss", ())]]

    def objective(self) -> tuple[list[Term], float]:
        """Return the terms of the score, and its constant."""
        return self._totals()[self.table.objective], self.table.offset

    def rules(self) -> Iterator[Row]:
        table, limited = self.table, self._totals()
        if self.reserves:
            for j, quantile in zip(self.reserves.resources, self.reserves.quantiles, strict=True):
                limited[j].append((quantile, "deviation", (table.labels[j],)))
        yield from map(Row, table.labels, limited, table.caps.tolist())
        for block, cap in table.floors():
            name = table.blocks[block].name
            yield Row(name, [(1.0, "subsystem_loss", (name,))], cap)
        if self.crews:
            assert isinstance(self.space, Coupled)
            for name, cap in zip(self.crews.names, self.crews.caps.tolist(), strict=True):
                yield Row(name, [(1.0, "crew_load", (name,))], cap)
            unserved = self.space.choices.option[self.crews.counters[:, [-1]].nonzero()[0]]
            yield Row("no crew", [(1.0, "choose", self.indices["choose"][o]) for o in unserved], 0)


class FleetQuantities(BreakQuantities):
    """Those of a fleet, whose only losses are its systems' on the missions that they fly."""

    known_terms = (*BreakQuantities.known_terms, Places)

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        space = self.space
        assert isinstance(space, Coupled) and isinstance(space.table, FleetTable)
        [self.places] = (term for term in space.terms if isinstance(term, Places))
        self.coupled, self.fleet, entries = space, space.table, list(problem.action_names.items())
        systems = [entries[entry][0] for entry in self.fleet.groups[:-1].tolist()]
        missions = entries[0][1][1:]
        self.indices |= {"loss": [], "subsystem_loss": [], "stays": [(v,) for v in systems]}
        self.indices["assign_mission"] = list(product(systems, missions))
        self.indices["mission_loss"] = self.indices["assign_mission"]
        self.indices["empty_places"] = self.indices["extra_systems"] = [(m,) for m in missions]

    def at(self, vector: Ints) -> dict[str, Floats]:
        actions = self.coupled.actions(vector)[None]
        flies = 1.0 * self.fleet.flies(actions)[0]
        return super().at(vector) | {
            "loss": np.zeros(0),
            "subsystem_loss": np.zeros(0),
            "assign_mission": flies.ravel(),
            "stays": 1 - flies.sum(axis=1),
            "mission_loss": (flies * self.fleet.system_losses(actions)[0]).ravel(),
            "empty_places": np.maximum(self.places.places - flies.sum(axis=0), 0),
            "extra_systems": np.maximum(flies.sum(axis=0) - self.places.places, 0),
        }

    def objective(self) -> tuple[list[Term], float]:
        terms, constant = super().objective()
        pairs = zip(self.places.penalties.tolist(), self.indices["empty_places"], strict=True)
        return [*terms, *((penalty, "empty_places", m) for penalty, m in pairs)], constant

    def rules(self) -> Iterator[Row]:
        yield from super().rules()
        for m in self.indices["extra_systems"]:
            yield Row("places", [(1.0, "extra_systems", m)], 0)
        for index, cap in zip(self.indices["mission_loss"], cycle(self.fleet.mission_caps)):
            yield Row("floor", [(1.0, "mission_loss", index)], cap)


class ScheduleQuantities:
    """Those of `horizon` and `spares`. Two have no name in a model: "cost" is the whole cost but
    for its constant, and "peak" is the time of the longest break times their number."""

    def __init__(self, problem: Problem) -> None:
        assert isinstance(problem.space, Schedule)
        self.space = space = problem.space
        self.breaks, actions = range(1, space.periods + 1), problem.action_names
        self.indices: dict[str, list[Index]] = {
            "choose": [
                (c, t, a) for c, names in actions.items() for t in self.breaks for a in names
            ],
            "use": list(product(("cost", "time"), self.breaks)),
            "hazard": list(product(actions, self.breaks)),
            "loss": [(t,) for t in self.breaks],
            "subsystem_loss": list(product(space.names, self.breaks)),
            "network_loss": list(product(range(1, len(space.structure.networks) + 1), self.breaks)),
            "first_loss": [()],
            "cost": [()],
            "peak": [()],
        }

    def of_component(self, component: int, actions: Ints) -> dict[str, Floats]:
        """Return what each sequence of actions adds to "use" and "cost", and its hazards."""
        space = self.space
        steps = space.dynamics.simulate(np.array([component]), actions[:, None])[:, 0]
        use = space.dynamics.cost[component][actions], space.time[component][actions]
        cost = steps[..., 0].sum(axis=1, keepdims=True)
        return {"use": np.hstack(use), "cost": cost, "hazard": np.minimum(steps[..., 1], DEAD)}

    def at(self, vector: Ints) -> dict[str, Floats]:
        space, losses = self.space, slice(1 + self.space.periods, -1)
        totals, by_subsystem = space.quantities(vector), space.by_subsystem(vector)[:, losses]
        each = [
            self.of_component(i, actions[None])
            for i, actions in enumerate(vector.reshape(-1, space.periods))
        ]
        return {
            "choose": _indicators(space.sizes, vector),
            "use": np.sum([component["use"][0] for component in each], axis=0),
            "hazard": np.concatenate([component["hazard"][0] for component in each]),
            "loss": totals[losses],
            "subsystem_loss": by_subsystem.ravel(),
            "network_loss": space.structure.network_losses(by_subsystem.T).T.ravel(),
            "first_loss": np.array([min(space.first_loss, DEAD)]),
            "cost": totals[:1],
            "peak": space.periods * totals[1 : losses.start].max(keepdims=True),
        }

    def objective(self) -> tuple[list[Term], float]:
        if self.space.by_time:
            return [(1.0, "peak", ())], 0.0
        assert self.space.goal == "cost"
        return [(1.0, "cost", ())], self.space.offset

    def rules(self) -> Iterator[Row]:
        space = self.space
        for t in self.breaks:
            yield Row(f"time {t}", [(1.0, "use", ("time", t))], space.time_cap)
            yield Row(f"loss {t}", [(1.0, "loss", (t,))], space.loss_cap)
        for index in self.indices["hazard"] if space.hazard_cap < DEAD else ():
            yield Row("hazard", [(1.0, "hazard", index)], space.hazard_cap)
        yield Row("the first period", [], -1.0 if space.hopeless else math.inf)


Quantities = BreakQuantities | ScheduleQuantities


def quantities_of(problem: Problem) -> Quantities:
    """A subclass of a space may mean more than its base, so it is refused."""
    space = problem.space
    if type(space) is Schedule:
        return ScheduleQuantities(problem)
    table = space.table if type(space) is Coupled else space
    if type(table) is FleetTable:
        return FleetQuantities(problem)
    if type(table) not in (Table, NetworkTable):
        raise InputError(f"certificate: no argument is known for a {type(table).__name__}")
    return BreakQuantities(problem)
