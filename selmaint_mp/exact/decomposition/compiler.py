"""From a space of one break and its rules to a Dantzig-Wolfe form."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Ints
from selmaint_mp.clock import Clock
from selmaint_mp.exact.blocks import subsystems
from selmaint_mp.exact.blocks.diagrams import DiagramBlock
from selmaint_mp.exact.decomposition.builder import Builder
from selmaint_mp.exact.decomposition.columns import Block, Columns
from selmaint_mp.exact.decomposition.form import (
    Decoder,
    Decomposition,
    NotDecomposable,
    OptionsAsPlan,
)
from selmaint_mp.exact.decomposition.master import CAP_SLACK
from selmaint_mp.features.chance.compile import add_deviations
from selmaint_mp.features.chance.term import ChanceConstraints
from selmaint_mp.features.crews.compile import Crews, Pooling
from selmaint_mp.features.crews.term import Workloads
from selmaint_mp.features.fleet import compile as fleets
from selmaint_mp.features.fleet.space import FleetTable, Places
from selmaint_mp.features.random_mission.compile import add_mean_loss
from selmaint_mp.features.setups.compile import add_fixed_charges
from selmaint_mp.features.setups.term import FixedCharges
from selmaint_mp.spaces.coupled import Coupled, table_of
from selmaint_mp.spaces.linear_rules import ALWAYS, LinearRules, Term, rules_of
from selmaint_mp.spaces.space import DEAD, Space
from selmaint_mp.spaces.table import Table

_LOOSER = 1 + 3 * CAP_SLACK  # than the evaluator, since a row's terms are rounded otherwise


class NoColumns(Exception):
    """A block has no pattern with a finite score, so no plan has one."""


def instance_rules(space: Space) -> LinearRules:
    """Return the objective and the limits of a space, as its reference model states them."""
    table = table_of(space)
    reserves, crews = (
        (space.term(ChanceConstraints), space.term(Workloads))
        if isinstance(space, Coupled)
        else (None, None)
    )
    plain: list[list[Term]] = [[("use", j, 1.0)] for j in range(table.resources)]
    plain.append([("loss", 0, 1.0)])
    limited, sizes = list(plain), {"use": table.resources, "loss": 1, "choose": len(table.use)}
    if reserves:
        sizes["deviation"] = len(reserves.resources)
        for k, j in enumerate(reserves.resources.tolist()):
            limited[j] = [*plain[j], ("deviation", k, float(reserves.quantiles[k]))]
    objective = (limited if reserves and reserves.used == table.objective else plain)[
        table.objective
    ]
    rows = list(zip(table.labels, limited, table.caps.tolist(), strict=True))
    sizes["subsystem_loss"] = int(_subsystem_of_block(table)[-1]) + 1
    for g, cap in table.floors():
        rows.append((table.blocks[g].name, [("subsystem_loss", g, 1.0)], cap))
    if crews:
        assert isinstance(space, Coupled)
        sizes["crew_load"] = len(crews.names)
        rows += [
            (name, [("crew_load", k, 1.0)], crews.caps[k]) for k, name in enumerate(crews.names)
        ]
        unserved = space.choices.option[crews.counters[:, [-1]].nonzero()[0]].tolist()
        rows.append(("no crew", [("choose", option, 1.0) for option in unserved], 0.0))
    if isinstance(space, Coupled) and (places := space.term(Places)):
        assert isinstance(table, FleetTable)
        sizes |= dict.fromkeys(("empty_places", "extra_systems"), len(places.places))
        sizes["mission_loss"] = table.assignments.size
        objective = [*objective, *fleets.penalties(places)]
        rows += fleets.instance_rows(table)
    rows = [(name, terms, side * _LOOSER) for name, terms, side in rows if side < math.inf]
    return replace(
        rules_of([("objective", objective, math.inf), *rows], sizes), offset=table.offset
    )


def compiled(
    space: Space, rules: LinearRules, clock: Clock, pooling: Pooling | None = None
) -> Decomposition:
    """Return the form of a space under some rules. Raises `NoColumns` or `TooLargeError`."""
    table = table_of(space)
    fleet = table if isinstance(table, FleetTable) else None
    over_options = fleets.over_options(fleet, rules) if fleet and rules.edited else rules
    builder = Builder(table.by_subsystem, over_options)
    _add_losses(builder)
    decoder: Decoder = OptionsAsPlan(table.start[:-1])
    if isinstance(space, Coupled):
        hires: Ints = np.zeros(0, dtype=np.int64)
        if reserves := space.term(ChanceConstraints):
            add_deviations(builder, reserves)
        if charges := space.term(FixedCharges):
            hires = add_fixed_charges(builder, space, charges)
        if fleet and (places := space.term(Places)):
            fleets.add_places(builder, fleet, places)
        if space.term(Workloads):
            decoder = Crews(builder, space, hires, pooling, partial(compiled, space, rules, clock))
    rows = len(builder.sides)
    listed, generated = (
        fleets.system_blocks(builder, fleet, clock) if fleet else _blocks(builder, clock)
    )
    return Decomposition(
        listed,
        generated,
        builder.variables,
        builder.on_variables.matrix(len(builder.in_plan), rows),
        builder.in_plan,
        builder.sides,
        np.append(rules.switch, np.full(rows - len(rules.switch), ALWAYS)),
        rules.offset,
        builder.curves,
        decoder,
    )


def _subsystem_of_block(table: Table) -> Ints:
    """A subsystem that needs all its components has a block for each."""
    names = np.array([block.name for block in table.blocks], dtype=object)
    return np.append(0, np.cumsum(names[1:] != names[:-1]))


def _add_losses(builder: Builder) -> None:
    table, rules = builder.table, builder.rules
    if table.mixture is None:
        builder.on_levels.add_in_rules(rules.on("loss", 1))
    else:
        add_mean_loss(builder, table.mixture, rules.on("loss", 1).toarray()[:, 0])
    subsystem = _subsystem_of_block(table)
    weights = rules.on("subsystem_loss", subsystem[-1] + 1)
    builder.on_blocks.add_in_rules(weights[:, subsystem])
    split = weights[:, np.bincount(subsystem) > 1].tocoo()
    if table.mixture is not None and split.nnz:
        raise NotDecomposable(
            f"{rules.names[split.row[0]]} holds the loss of a subsystem in series, which is no sum "
            "under a random mission"
        )


def _blocks(builder: Builder, clock: Clock) -> tuple[Columns, list[Block]]:
    """Return the subsystems in series as listed blocks, and each network as a generated one."""
    table, rows = builder.table, len(builder.sides)
    patterns, losses, usable = subsystems.listed(builder, clock)
    on_levels = builder.on_levels.matrix(losses.shape[1], rows)
    must_work = bool(subsystems.must_be_finite(builder, builder.rules.on("loss", 1).T.tocsr())[0])
    structure = table.series_and_networks(heeds_loss=bool(on_levels.nnz))
    in_series = np.isin(patterns.block, structure.series)
    if must_work:
        usable &= np.isfinite(losses).any(axis=1) | ~in_series
    by_loss = sparse.csr_array(np.minimum(losses, DEAD) * in_series[:, None]) @ on_levels
    columns = replace(patterns, values=patterns.values + by_loss).only(usable)
    if columns is None:
        raise NoColumns
    networks: list[Block] = []
    for diagram in structure.networks:
        parts, kept = columns.of_blocks(diagram.order)
        by_level = replace(diagram, order=np.arange(len(diagram.order)))
        networks.append(
            DiagramBlock(by_level, parts, losses[usable][kept], on_levels, must_work, clock)
        )
    empty = Columns.empty(rows, len(table.use))
    return Columns.joined([columns.of_blocks(structure.series)[0], empty]), networks
