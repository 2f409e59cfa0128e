"""A fleet's break as a `mission` of all its subsystems, and how that becomes the fleet's space."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints, offsets, owners
from selmaint_mp.features.chance.term import ChanceConstraints
from selmaint_mp.features.fleet.space import FleetTable, Places
from selmaint_mp.problems.base import Report
from selmaint_mp.problems.mission.problem import Mission
from selmaint_mp.problems.single_break import SingleBreak
from selmaint_mp.reliability.blocks import Parallel
from selmaint_mp.spaces.coupled import NO_CREW, Choices, Coupled
from selmaint_mp.spaces.use_terms import UseTerm

COST = "cost"


class Maintenance(Mission):
    """It has the fleet's physics, limits, crews and set-ups, and a level for each length."""

    def all_uses(self) -> Iterable[Mapping[str, float]]:
        yield {COST: 0.0}  # the objective holds it, even if only penalties cost anything
        yield from super().all_uses()

    def sample_success(self, vector: Ints, runs: int, rng: np.random.Generator) -> Bools:
        """The break itself cannot fail, and the fleet draws each system on its own mission."""
        return np.ones(runs, dtype=bool)

    def account(self, vector: Ints, quantities: Floats) -> Report:
        """A subsystem's floor holds only on a mission, so it is the fleet's to report."""
        return SingleBreak.account(self, vector, quantities)


def fleet_table(
    maintenance: Maintenance,
    first_subsystems: Mapping[str, str],
    lengths: Sequence[float],
    mission_caps: Floats,
) -> FleetTable:
    """Return the table with an entry for each system, ahead of the first of its subsystems."""
    table, choices = maintenance.table, 1 + len(lengths)
    never_fails = np.full((choices, table.blocks[0].losses), -np.inf)
    first_block = {block.name: g for g, block in reversed(list(enumerate(table.blocks)))}
    before = np.array([first_block[name] for name in first_subsystems.values()])
    blocks, block_caps = list(table.blocks), np.full(len(table.blocks), np.inf)
    for system, g in reversed(list(zip(first_subsystems, before.tolist(), strict=True))):
        blocks.insert(g, Parallel(system, [never_fails]))
    for g, cap in table.floors():
        block_caps[g] = cap
    entries = table.groups[before]
    return FleetTable(
        sizes=np.insert(table.sizes, entries, choices),
        use=np.insert(table.use, np.repeat(table.start[entries], choices), 0.0, axis=0),
        blocks=blocks,
        labels=table.labels,
        caps=table.caps,
        objective=table.objective,
        systems=np.append(before + np.arange(len(before)), len(blocks)),
        levels=np.searchsorted(list(maintenance.lengths), lengths),
        mission_caps=mission_caps,
        block_caps=np.insert(block_caps, before, np.inf),
    )


def fleet_space(
    maintenance: Maintenance, table: FleetTable, places: Floats, penalties: Floats
) -> Coupled:
    """Return the space with the break's use terms, to which the systems' entries add nothing."""
    from scipy.sparse import csr_array, eye_array  # which is slow to import

    given = maintenance.space
    if not isinstance(given, Coupled):
        given = Coupled(given, Choices.of(given), [])
    is_action = table.is_component[owners(table.start)]
    ways = np.ones(len(table.use), dtype=np.int64)
    ways[is_action] = np.diff(given.choices.of_option)
    first = offsets(ways)
    option = owners(first)
    crew = np.full(len(option), NO_CREW)
    crew[is_action[option]] = given.choices.crew
    spreading = eye_array(len(option), format="csr")[:, is_action[option]]

    def spread(term: UseTerm) -> UseTerm:
        if isinstance(term, ChanceConstraints):
            variances = np.zeros((len(table.use), term.variances.shape[1]))
            variances[is_action] = term.variances
            term = replace(term, variances=variances)
        return replace(term, counters=spreading @ term.counters)

    flying = first[table.assignments]
    cells = flying.ravel(), np.arange(flying.size) % len(places)
    counters = csr_array((np.ones(flying.size), cells), (len(option), len(places)))
    terms = [*map(spread, given.terms), Places(counters, places, penalties)]
    return Coupled(table, Choices(option, crew, first[table.start]), terms)
