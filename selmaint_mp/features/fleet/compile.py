"""A fleet compiles to a block for each system, and a side variable for each mission's places."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Floats, Ints, owners
from selmaint_mp.clock import Clock
from selmaint_mp.exact.blocks import subsystems
from selmaint_mp.exact.blocks.series import SeriesBlock
from selmaint_mp.exact.decomposition.builder import Builder
from selmaint_mp.exact.decomposition.columns import Columns
from selmaint_mp.exact.decomposition.form import NotDecomposable
from selmaint_mp.features.fleet.space import FleetTable, Places
from selmaint_mp.rounding import RELAXED
from selmaint_mp.spaces.linear_rules import ALWAYS, LinearRules, Term


def penalties(term: Places) -> list[Term]:
    return [("empty_places", m, penalty) for m, penalty in enumerate(term.penalties.tolist())]


def instance_rows(table: FleetTable) -> Iterator[tuple[str, list[Term], float]]:
    """Yield the rules that the model calls `no_extra_systems` and `floor`."""
    for m in range(len(table.mission_caps)):
        yield "no_extra_systems", [("extra_systems", m, 1.0)], 0.0
    for entry, cap in enumerate(np.tile(table.mission_caps, len(table.assignments)).tolist()):
        yield "floor", [("mission_loss", entry, 1.0)], cap


def over_options(table: FleetTable, rules: LinearRules) -> LinearRules:
    """Return a model's rules with `choose` over all options. The model's holds only the actions."""
    is_action = table.is_component[owners(table.start)]
    spreading = sparse.eye_array(len(is_action), format="csr")[is_action]
    on_options = rules.on("choose", spreading.shape[0]) @ spreading
    return replace(rules, terms={**rules.terms, "choose": on_options})


def add_places(builder: Builder, table: FleetTable, term: Places) -> None:
    """Add [those that fly a mission] + [its empty places] − [its extra systems] = [its places]."""
    options, rules = table.assignments, builder.rules
    builder.on_options.add_in_rules(rules.on("assign_mission", options.size), options.ravel())
    builder.on_options.add_in_rules(rules.on("stays", len(options)), options[:, 0] - 1)

    def counts(quantity: str, most: Floats) -> Ints:
        names = [f"{quantity}[{m}]" for m in range(len(most))]
        return builder.add_variables(names, rules.on(quantity, len(most)), most, integer=True)

    empty = counts("empty_places", term.places)
    extra = counts("extra_systems", np.maximum(len(options) - term.places, 0))
    for sign in (1.0, -1.0):
        rows = builder.add_rows(sign * term.places)
        builder.on_options.add(rows, options, sign)
        builder.on_variables.add(rows, [empty, extra], [[sign], [-sign]])

    # A mission is full or has no extra system, which matters only where a rule rewards a count.
    weights = rules.on("empty_places", len(empty)).minimum(rules.on("extra_systems", len(extra)))
    for m in np.flatnonzero(weights.minimum(0).sum(axis=0)).tolist():
        in_no_rule = sparse.csr_array((len(rules.sides), 1))
        (full,) = builder.add_variables([f"full[{m}]"], in_no_rule, 1.0, integer=True)
        rows = builder.add_rows(np.array([term.places[m], 0.0]))
        builder.on_variables.add(rows, [empty[m], extra[m]], 1.0)
        builder.on_variables.add(rows, full, [term.places[m], -len(options)])


def _caps(table: FleetTable, rules: LinearRules) -> Floats:
    """Return the most that the rules let each system's loss be on each mission that it flies.

    A block enforces these itself, so a rule may do nothing else with such a loss.
    """
    count = table.assignments.size
    on_losses, on_flying = (
        rules.on("mission_loss", count).tocoo(),
        rules.on("assign_mission", count),
    )
    terms = sum(np.diff(weights.indptr) for weights in rules.terms.values())
    caps, flying = np.full(count, math.inf), on_flying.todok()
    for row, entry, weight in zip(*on_losses.coords, on_losses.data, strict=True):
        switched = flying[row, entry]
        is_plain = row > 0 and weight > 0 and rules.switch[row] == ALWAYS
        if not is_plain or np.take(terms, row) > 1 + bool(switched):
            raise NotDecomposable(f"{rules.names[row]} holds mission_loss, and is no floor on it")
        most = rules.sides[row] - switched + 2 * RELAXED * abs(switched)
        caps[entry] = min(caps[entry], most / weight)
    return caps.reshape(table.assignments.shape)


def system_blocks(
    builder: Builder, table: FleetTable, clock: Clock
) -> tuple[Columns, list[SeriesBlock]]:
    """Return each system as a series whose first part chooses the mission, and so the floor."""
    caps = _caps(table, builder.rules)
    parts, by_length, _ = subsystems.listed(builder, clock, heeds_loss=True)
    losses = np.pad(table.on_missions(by_length, parts.block), ((0, 0), (1, 0)))
    chooses = np.flatnonzero(np.isin(parts.block, table.systems))
    entries = builder.table.groups[parts.block[chooses]]
    mission = parts.options[chooses].indices - table.start[entries]
    losses[chooses] = np.where(mission[:, None] == np.arange(losses.shape[1]), 0, np.inf)
    keys, blocks = subsystems.signed(builder, parts.values), []
    for own_caps, span in zip(caps, pairwise(table.systems.tolist()), strict=True):
        members, kept = parts.of_blocks(np.arange(*span))
        blocks.append(
            SeriesBlock.of(members, losses[kept], np.append(0, own_caps), keys[kept], clock)
        )
    return Columns.empty(len(builder.sides), len(table.use)), blocks
