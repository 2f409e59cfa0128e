"""A fleet's account of a plan, its remarks, and its random runs."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.features.fleet.maintenance import COST
from selmaint_mp.problems.base import Report, Samples, above, below
from selmaint_mp.problems.mission.sampling import survivors
from selmaint_mp.results import Plan, Rows
from selmaint_mp.rounding import loss_cap
from selmaint_mp.tables.cells import Row

if TYPE_CHECKING:
    from selmaint_mp.features.fleet.problem import Fleet

TOTAL = "total_cost"
METRICS = (TOTAL, "penalty", "empty_places", "successes")
"""What a result reports besides the uses. The last is the expected number of systems that last."""


def remarks(fleet: Fleet) -> list[str]:
    """Return those of the break, and a note on each mission that no system can reach."""
    notes = [note for note in fleet.maintenance.remarks() if "mission_length" not in note]
    tabulated = any(component.options for component in fleet.maintenance.components)
    if tabulated and len(fleet.maintenance.lengths) > 1:
        notes.append("A tabulated component has the same reliability on missions of any length.")
    for mission, losses in zip(fleet.missions, fleet.least_losses.T, strict=True):
        if mission.systems and losses.min() > loss_cap(mission.min_reliability):
            notes.append(
                f"No system can reach the min_reliability of {mission.min_reliability:.15g} for "
                f"the mission {mission.name!r}. The best on offer, with no limit on the work, is "
                f"{_short_of(math.exp(-losses.min()), mission.min_reliability)}, from "
                f"{fleet.systems[losses.argmin()].name!r}."
            )
    return notes


def _short_of(reached: float, floor: float) -> str:
    """Return a reliability with as many digits as show that it is below a floor."""
    return f"{reached:.6g}" if float(f"{reached:.6g}") < floor else f"{reached:.15g}"


def report(fleet: Fleet, vector: Ints) -> Report:
    """Return the break's own report, with each reliability taken over the mission that is flown."""
    table, actions = fleet.table, fleet.space.actions(vector)
    found = fleet.maintenance.report(vector[table.is_component])
    flown, reached = actions[table.groups[:-1]] - 1, fleet.reliabilities(actions)
    violations = [*found.violations, *_by_subsystem(fleet, found, actions, flown)]

    systems: Rows = []
    use = np.add.reduceat(table.use[actions + table.start[:-1]], table.groups[:-1])
    for k, (system, m) in enumerate(zip(fleet.systems, flown.tolist(), strict=True)):
        row: Row = {"system": system.name, "mission": None, "reliability": None}
        if m >= 0:
            row |= {"mission": fleet.missions[m].name, "reliability": float(reached[k, m])}
        amounts = zip(table.labels, use[k].tolist(), strict=False)
        systems.append(row | {f"{r} used" if r in row else r: amount for r, amount in amounts})
    for k in table.under_floor(actions):
        floor = fleet.missions[flown[k]].min_reliability
        if systems[k]["reliability"] < floor:  # or else only a subsystem is below its own
            name = f"the reliability of {systems[k]['system']!r} on {systems[k]['mission']!r}"
            violations.append(below(name, systems[k]["reliability"], floor))

    missions = _missions(fleet, flown)
    violations += [
        above(f"the number of systems on {row['mission']!r}", row["flying"], row["places"])
        for row in missions
        if row["flying"] > row["places"]
    ]
    penalty = math.fsum(row["penalty"] for row in missions)
    del found.metrics["reliability"]
    metrics = {TOTAL: found.metrics[COST] + penalty, "penalty": penalty} | found.metrics
    metrics["empty_places"] = sum(row["empty"] for row in missions)
    metrics["successes"] = math.fsum(row["reliability"] or 0.0 for row in systems)
    found.details.pop("levels", None)
    return Report(metrics, violations, {"missions": missions, "systems": systems} | found.details)


def _missions(fleet: Fleet, flown: Ints) -> Rows:
    rows = []
    for m, mission in enumerate(fleet.missions):
        flying = int(np.count_nonzero(flown == m))
        empty = max(mission.systems - flying, 0)
        row = {"mission": mission.name, "min_reliability": mission.min_reliability}
        row |= {"places": mission.systems, "flying": flying, "empty": empty}
        rows.append(row | {"penalty": empty * mission.penalty})
    return rows


def _by_subsystem(fleet: Fleet, found: Report, actions: Ints, flown: Ints) -> list[str]:
    """Rewrite the tables of subsystems and components, and return the subsystems' violations."""
    table, maintenance, violations = fleet.table, fleet.maintenance, []
    on_components = actions[table.is_component]
    hazards = iter(maintenance.outcomes.hazard[on_components + maintenance.table.start[:-1]])
    by_block = maintenance.table.losses(on_components[None])[0]
    losses: dict[str, Floats] = {}
    for block, loss in zip(maintenance.table.blocks, by_block, strict=True):
        losses[block.name] = losses.get(block.name, 0.0) + loss
    old, subsystems, components = iter(found.details["components"]), [], []
    for system, m in zip(fleet.systems, flown.tolist(), strict=True):
        level = table.levels[m] if m >= 0 else None
        for subsystem in system.subsystems:
            name, floor = subsystem.name, subsystem.min_reliability
            reached = _reliability(losses[name], level)
            subsystems.append({"system": system.name, "subsystem": name, "reliability": reached})
            if reached is not None and losses[name][level] > loss_cap(floor):
                violations.append(below(f"the reliability of {name!r}", reached, floor))
            for _ in subsystem.components:
                row = next(old) | {"reliability": _reliability(next(hazards), level)}
                if "system" in row:  # a resource of that name
                    row["system used"] = row.pop("system")
                components.append({"system": system.name} | row)
    found.details |= {"components": components, "subsystems": subsystems}
    return violations


def _reliability(losses: Floats, level: int | None) -> float | None:
    return None if level is None else math.exp(-losses[level])


def sample_runs(fleet: Fleet, plan: Plan, runs: int, rng: np.random.Generator) -> Samples:
    """Draw the uses, and from the components' lives whether each system that flies lasts."""
    maintenance, whole = fleet.maintenance, fleet.decode(fleet.encode(plan))
    actions, names = fleet.actions_in(plan), maintenance.action_names
    samples = maintenance.sample_runs({name: whole[name] for name in names}, runs, rng)
    del samples["objective"], samples["reliability"]
    lasts, penalty = {}, 0.0
    for mission in fleet.missions:
        flying = [system for system in fleet.systems if actions[system.name] == mission.name]
        penalty += mission.penalty * max(mission.systems - len(flying), 0)
        lengths = np.full(runs, mission.length)
        for system in flying:
            works = np.ones(runs, dtype=bool)
            for subsystem in system.subsystems:
                options = [names[c.name].index(actions[c.name]) for c in subsystem.components]
                works &= survivors(maintenance, subsystem, options, lengths, rng) >= subsystem.k
            lasts[f"reliability of {system.name}"] = works
    successes = sum(lasts.values(), np.zeros(runs))
    return {"objective": samples[COST] + penalty, "successes": successes} | samples | lasts
