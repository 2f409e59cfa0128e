"""From the rules of a claim to the root of its tree."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Bools, Ints, offsets, owners, spread
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.decomposition.builder import (
    SLACK,
    Builder,
    Weights,
    common_step,
)
from selmaint_mp.certificates.checker.decomposition.curves import MeanLoss
from selmaint_mp.certificates.checker.decomposition.features import add_features
from selmaint_mp.certificates.checker.decomposition.fleets import systems_of
from selmaint_mp.certificates.checker.decomposition.form import Columns, Curve, Entries, Form
from selmaint_mp.certificates.checker.decomposition.modules import Member, Module, reported
from selmaint_mp.certificates.checker.decomposition.node import Node
from selmaint_mp.certificates.checker.effort import require_room
from selmaint_mp.certificates.checker.quantities import FleetQuantities, ScheduleQuantities
from selmaint_mp.certificates.checker.rules import Rules
from selmaint_mp.clock import Clock
from selmaint_mp.reliability.blocks import Block
from selmaint_mp.reliability.diagrams import Diagram
from selmaint_mp.reliability.structure import Structure
from selmaint_mp.spaces.space import DEAD
from selmaint_mp.spaces.table import Table

_MOST_PATTERNS, _MOST_IN_ALL = 20_000, 1_500_000  # that are listed: of a subsystem, and of all
_NEARLY_WHOLE = 1e-10  # the share by which a lowered weight may differ from its multiple of a step


def root_of(rules: Rules, target: float, whole_jobs: bool, clock: Clock) -> Node | None:
    """Return a node with a solution for each plan that meets the rules and scores the target."""
    builder, named = Builder(rules), rules.quantities
    builder.sides[0] = target - rules.constant + SLACK * (abs(target) + abs(rules.constant))
    if isinstance(named, ScheduleQuantities):
        table, structure = _sequences(builder, named, rules, clock), named.space.structure
        if table is None:
            return None
    else:
        table, structure = named.table, named.table.series_and_networks()
    members, choices = _members(table, clock)
    first_options = table.start[np.cumsum([0, *(listed.shape[1] for listed in choices)])]
    if not isinstance(named, ScheduleQuantities):
        add_features(builder, named, owners(first_options), whole_jobs)
    systems = systems_of(builder, named, members) if isinstance(named, FleetQuantities) else []
    compiler = _Compiler(builder, table, structure, members)
    compiler.modules += systems
    if builder.weights.left_out:
        raise Unproved(f"the form has no place for {min(builder.weights.left_out)}")
    root = compiler.root(choices, rules.must_work and math.isfinite(target))
    return root and root.propagated()


def _sequences(
    builder: Builder, named: ScheduleQuantities, rules: Rules, clock: Clock
) -> Table | None:
    """Return the table whose options are a component's whole sequences of actions."""
    space, weights = named.space, builder.weights
    plain = replace(space, structure=Structure(np.arange(len(space.names)), []))
    if rules.is_edited:  # whose rules may have lifted these
        plain = replace(plain, time_cap=math.inf, hazard_cap=math.inf)
    plain.check_sequences()
    if (listed := plain.sequences(clock)) is None:
        return None
    table, entries = listed[0], offsets(space.sizes)[:-1].reshape(-1, space.periods)
    peaks = builder.rows(space.periods * bool(weights["peak"].nnz))  # [a break's time] · n <= peak
    peak = builder.variables(1, math.inf)
    builder.on_variables.add_matrix(weights["peak"], peak)
    builder.on_variables.add(peaks, peak, -1 / space.periods)
    builder.on_options.add(
        peaks, np.arange(len(table.use))[:, None], table.use[:, 1:][:, : len(peaks)]
    )
    first = builder.variables(1, min(space.first_loss, DEAD))
    builder.lower[first] = builder.upper[first]
    builder.on_variables.add_matrix(weights["first_loss"], first)
    for i, actions in enumerate(listed[1]):
        clock.check()
        amounts, shape = named.of_component(i, actions), (len(actions), space.sizes.sum())
        chosen = (np.ones(actions.size), (entries[i] + actions).ravel())
        edges = space.periods * np.arange(len(actions) + 1)
        found = weights["choose"] @ sparse.csr_array((*chosen, edges), shape=shape).T
        hazards = weights["hazard"][:, i * space.periods : (i + 1) * space.periods]
        for matrix, kind in (
            (weights["use"], "use"),
            (weights["cost"], "cost"),
            (hazards, "hazard"),
        ):
            found = found + matrix @ sparse.csr_array(amounts[kind].T)
        builder.on_options.add_matrix(found, np.arange(*table.start[i : i + 2]))
    builder.on_levels.add_matrix(weights["loss"])
    return table


def is_wide(block: Block, table: Table) -> bool:
    """Whether a subsystem has too many patterns to list them from the start."""
    most = min(_MOST_PATTERNS, _MOST_IN_ALL // len(table.blocks))
    return len(block.options) > 1 and math.prod(map(len, block.options)) > most


def _members(table: Table, clock: Clock) -> tuple[list[Member], list[Ints]]:
    """Return each subsystem, and for each of their parts the options in each pattern."""
    members: list[Member] = []
    choices: list[Ints] = []
    for block, first in zip(table.blocks, table.groups.tolist(), strict=False):
        clock.check()
        sizes = [len(options) for options in block.options]
        start = table.start[first : first + len(sizes)]
        if not is_wide(block, table):
            strides = np.cumprod([1, *sizes[:-1]])
            patterns = np.arange(math.prod(sizes))[:, None] // strides % sizes
            members.append(Member(np.array([len(choices)]), [block.evaluate(patterns)]))
            choices.append(start + patterns)
        else:
            members.append(Member(len(choices) + np.arange(len(sizes)), block.options, block))
            choices += [a + np.arange(n)[:, None] for a, n in zip(start, sizes, strict=True)]
    return members, choices


class _Compiler:
    def __init__(
        self, builder: Builder, table: Table, structure: Structure, members: Sequence[Member]
    ) -> None:
        self.builder, self.table, self.members = builder, table, members
        self.levels = table.blocks[0].losses
        self.mean_of: dict[int, Curve] = {}  # by block, where its subsystem's loss is no sum
        self.on_subsystems = self._on_subsystems()
        self.on_levels = builder.on_levels.matrix(self.levels, len(builder.sides))
        on_networks = builder.weights.get("network_loss", sparse.csr_array((1, 1)))
        if not (self.on_levels.nnz or on_networks.nnz):  # the structure then makes no difference
            structure = Structure(np.arange(len(members)), [])
        self.in_series = np.isin(np.arange(len(members)), structure.series)
        self.modules = [
            self._module(network.order, replace(network, order=np.arange(len(network.order))))
            for network in structure.networks
        ]
        if on_networks.nnz:
            outputs = np.concatenate([module.outputs[: self.levels] for module in self.modules])
            builder.on_variables.add_matrix(builder.weights["network_loss"], outputs)
        if self.on_levels.nnz or self.on_subsystems:
            self.modules += [self._module([g], None) for g in structure.series if members[g].wide]

    def _on_subsystems(self) -> list[sparse.csr_array]:
        """Return the weights in the rules of each block's reported losses.

        A subsystem that needs all its components has a block for each. Its loss is their sum, or
        under a random mission a curve in their sums by level.
        """
        table, weights = self.table, self.builder.weights["subsystem_loss"].T.tocsr()
        if not weights.nnz:
            return []
        names = [block.name for block in table.blocks]
        numbers = {name: k for k, name in enumerate(dict.fromkeys(names))}
        blocks_of: dict[str, list[int]] = {name: [] for name in numbers}
        for g, name in enumerate(names):
            blocks_of[name].append(g)
        width = weights.shape[0] // len(numbers)
        found = [weights[width * numbers[name] :][:width] for name in names]
        for name in numbers:
            blocks = blocks_of[name]
            if (
                table.mixture is not None
                and len(blocks) > 1
                and (on_levels := found[blocks[0]]).nnz
            ):
                most = DEAD * len(blocks)
                curve = self.builder.curve(MeanLoss(table.mixture), self.levels, most, on_levels.T)
                self.mean_of |= dict.fromkeys(blocks, curve)
        return found

    def _module(self, blocks: Sequence[int] | Ints, diagram: Diagram | None) -> Module:
        builder = self.builder
        outputs = [builder.variables(self.levels, DEAD)]
        builder.on_variables.add_matrix(self.on_levels.T, outputs[0])
        for g in (g for g in blocks if self.members[g].wide):
            outputs.append(
                builder.variables(self.levels if self.table.mixture is None else 1, DEAD)
            )
            if self.on_subsystems:
                builder.on_variables.add_matrix(self.on_subsystems[g].T, outputs[-1])
        members = [self.members[g] for g in blocks]
        module = Module(members, diagram, self.table.mixture, np.concatenate(outputs))
        builder.lower[module.outputs], builder.upper[module.outputs] = module.range()
        return module

    def root(self, choices: Sequence[Ints], must_work: bool) -> Node | None:
        builder, rows = self.builder, len(self.builder.sides)
        block, pattern = spread(np.array([len(listed) for listed in choices]))
        edges = offsets(np.array([listed.shape[1] for listed in choices])[block])
        held = np.concatenate([listed.ravel() for listed in choices])
        shape = len(block), len(self.table.use)
        options = sparse.csr_array((np.ones(len(held)), held, edges), shape=shape)
        on_options = builder.on_options.matrix(shape[1], rows)
        require_room(int(np.diff(on_options.indptr)[held].sum()) // 4)
        values = options @ on_options
        values.data[np.isin(values.indices, builder.capped)] = 1.0
        by_loss, is_dead = self._by_loss(offsets([len(listed) for listed in choices]))

        weight, variable, row = builder.on_variables.entries()
        self._round_sides(on_options, np.append(row, by_loss.indices))
        margin = SLACK + (len(choices) + len(builder.lower) + rows) * 2.0**-50
        entries = Entries(variable, row, weight)
        form = Form(
            builder.sides,
            builder.switch,
            entries,
            builder.integer,
            builder.decisions,
            builder.curves,
            margin,
        )
        columns = Columns(values + by_loss, options, block, pattern, margin)
        root = Node(form, columns, self.modules, builder.lower, builder.upper)
        return root.restricted(~is_dead if must_work else None)

    def _by_loss(self, start: Ints) -> tuple[sparse.csr_array, Bools]:
        """Return what each column adds to the rows by its losses, and whether it is down."""
        rows, losses = len(self.builder.sides), np.zeros((start[-1], self.levels))
        by_subsystem = Weights()
        for g, member in enumerate(self.members):
            columns = np.arange(*start[member.parts[0] : member.parts[0] + 2])
            if not member.wide and self.in_series[g]:
                losses[columns] = member.outcomes[0]
            if curve := self.mean_of.get(g):
                amounts = np.minimum(member.outcomes[0], DEAD)
                by_subsystem.add(curve.at_least, columns[:, None], amounts)
                by_subsystem.add(curve.at_most, columns[:, None], -amounts)
            elif not member.wide and self.on_subsystems and self.on_subsystems[g].nnz:
                pattern_losses = sparse.csr_array(reported(member.outcomes[0], self.table.mixture))
                by_subsystem.add_matrix((pattern_losses @ self.on_subsystems[g]).T, columns)
        capped = np.minimum(losses, DEAD)
        found = sparse.csr_array(capped) @ self.on_levels + by_subsystem.matrix(start[-1], rows)
        mildest = sparse.csr_array(capped.min(axis=1, keepdims=True))
        found += mildest @ self.builder.on_mildest.matrix(1, rows)
        return found, np.isinf(losses.min(axis=1))

    def _round_sides(self, on_options: sparse.csr_array, other_rows: Ints) -> None:
        """A row whose only weights are multiples of a step on options cannot use a step's part."""
        sides, by_row = self.builder.sides, on_options.T.tocsr()
        for row in np.setdiff1d(np.flatnonzero(np.isfinite(sides)), other_rows).tolist():
            weights = by_row.data[by_row.indptr[row] : by_row.indptr[row + 1]]
            if step := common_step(weights, _NEARLY_WHOLE):
                error = 2 * _NEARLY_WHOLE * (abs(weights).sum() + abs(sides[row]))
                sides[row] = min(sides[row], math.floor((sides[row] + error) / step) * step + error)
