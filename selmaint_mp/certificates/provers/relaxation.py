"""The linear programmes that propose multipliers, for a node of the checker's own form."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Floats, Ints, argleast, least, owners
from selmaint_mp.certificates.checker.decomposition.enumeration import Enumeration
from selmaint_mp.certificates.checker.decomposition.modules import Module
from selmaint_mp.certificates.checker.decomposition.node import Lagrangian, Node
from selmaint_mp.certificates.checker.effort import Effort
from selmaint_mp.clock import Clock
from selmaint_mp.exact.decomposition.master import HUGE, Master, generate

_SEEDS = 600  # columns that the programme starts with, besides each block's best
_NEW_PATTERNS = 12  # of a module in one round
_SMALLEST_SIDE = 1e-6  # of a row's largest entry; a smaller side says nothing of its scale
_CLEARLY = 1e-9  # the share by which a bound must pass a side, to survive the checker's rounding
_TOLERANCE = 1e-8  # of the bound, at which column generation ends

BOXES, FEW_BOXES = 3_000, 100
"""Kept in a module's search: for the bound on the score, and for the range of an argument."""

Pool = dict[Module, Ints]
"""The patterns that were generated for each module, as the number of each part's pattern."""


class Solved(NamedTuple):
    multipliers: Floats  # by row of the form
    lagrangian: Lagrangian
    values: Floats  # of the side variables
    shares: Floats  # of the node's columns


def _scaled_variables(node: Node, which: Ints) -> tuple[sparse.csr_array, Floats]:
    """Return the lines of some side variables in units of their ranges, and those units."""
    variable, row, weight = node.rows[0]
    ends = np.abs(np.nan_to_num([node.lower, node.upper], posinf=0, neginf=0)).max(axis=0)
    units = np.where(ends > 0, ends, 1.0)
    shape = len(units), len(node.form.sides)
    lines = sparse.csr_array((weight * units[variable], (variable, row)), shape=shape)
    return lines[which], units[which]


def _row_scales(sides: Floats, *lines: sparse.csr_array) -> Floats:
    largest = np.zeros(len(sides))
    for matrix in lines:
        np.maximum.at(largest, matrix.indices, np.abs(matrix.data))
    scales = np.where(np.abs(sides) > _SMALLEST_SIDE * largest, np.abs(sides), largest)
    return np.where(scales > 0, scales, 1.0)


def _with_costs(costs: Floats, lines: sparse.csr_array) -> sparse.csr_array:
    return sparse.hstack((sparse.csr_array(costs[:, None]), lines), format="csr")


class Relaxation:
    """A node's linear relaxation. It starts from the columns that are best at some multipliers."""

    def __init__(self, node: Node, start: Floats, pool: Pool, effort: Effort) -> None:
        self.node, self.pool, self.effort, self.rows = node, pool, effort, node.binding
        columns, self.sides = node.columns, node.rows[1][node.binding]
        in_series = ~np.isin(columns.block, [p for m in node.modules for p in m.parts])
        blocks, group = np.unique(columns.block[in_series], return_inverse=True)
        self.group = np.full(len(in_series), -1)
        self.group[in_series], self.first_module = group, len(blocks)
        outputs = [v for module in node.modules for v in module.outputs]
        self.variables = np.setdiff1d(np.arange(len(node.lower)), outputs)
        lines, self.units = _scaled_variables(node, self.variables)

        costs = columns.costs(start)
        reduced = costs - least(costs, columns.start)[owners(columns.start)]
        reduced[argleast(costs, columns.start)] = -1
        seeds = np.argsort(np.where(in_series, reduced, np.inf), kind="stable")
        seeds = seeds[: min(len(blocks) + _SEEDS, len(group))]
        scales = _row_scales(self.sides, lines[:, self.rows], columns.values[seeds][:, self.rows])
        self.master = Master(self.sides, len(blocks) + len(node.modules), scales)
        self.objective = np.zeros(len(node.form.sides))
        self.lines, self.held = [lines], [np.full(len(self.units), -1)]
        bounds = (ends[self.variables] / self.units for ends in (node.lower, node.upper))
        self.master.add_variables(self._for_master(lines), *bounds)
        self.known: set[bytes] = set()
        self.master.add(*self._fresh(seeds, [self._pooled(module) for module in node.modules]))

    def _for_master(self, lines: sparse.csr_array) -> sparse.csr_array:
        return _with_costs(lines @ self.objective, lines[:, self.rows])

    def _pooled(self, module: Module) -> Ints:
        """Return the patterns of the pool that this node still holds, or else any one."""
        columns, picks = self.node.columns, []
        patterns = self.pool.get(module, np.zeros((0, len(module.parts)), dtype=int))
        for part, wanted in zip(module.parts.tolist(), patterns.T, strict=True):
            listed = columns.of_block(part)
            at = np.minimum(np.searchsorted(columns.pattern[listed], wanted), len(listed) - 1)
            picks.append(
                np.append(
                    listed[0], np.where(columns.pattern[listed[at]] == wanted, listed[at], -1)
                )
            )
        found = np.transpose(picks)
        return found[(found >= 0).all(axis=1)]

    def _fresh(self, chosen: Ints, patterns: list[Ints]) -> tuple[sparse.csr_array, Ints]:
        """Return the columns and patterns that the programme lacks, and their groups."""
        node = self.node
        chosen = np.setdiff1d(chosen[self.group[chosen] >= 0], np.concatenate(self.held))
        lines, groups = [node.columns.values[chosen]], [self.group[chosen]]
        self.held.append(chosen)
        for k, (module, picks) in enumerate(zip(node.modules, patterns, strict=True)):
            picks = picks[[pick.tobytes() not in self.known for pick in picks]]
            self.known.update(pick.tobytes() for pick in picks)
            if len(picks):
                numbers = node.columns.pattern[picks]
                outcomes = [
                    by_pattern for member in module.members for by_pattern in member.outcomes
                ]
                losses = module.losses(
                    [by_pattern[j] for by_pattern, j in zip(outcomes, numbers.T, strict=True)]
                )
                lines.append(node.as_columns(module, picks, losses).values)
                groups.append(np.full(len(picks), self.first_module + k))
                self.held.append(np.full(len(picks), -1))
                old = self.pool.get(module, numbers)
                self.pool[module] = np.unique(np.vstack((old, numbers)), axis=0)
        self.lines.append(sparse.vstack(lines, format="csr"))
        return self._for_master(self.lines[-1]), np.concatenate(groups)

    def _in_full(self, weights: Floats) -> Floats:
        return self.objective + np.bincount(self.rows, weights[1:], len(self.objective))

    def _solved(self, more: Floats, unit: float, enough: float, boxes: int) -> Solved:
        """Minimise `objective` plus `more` on the side variables, as far as `enough`."""
        node, master, clock = self.node, self.master, self.effort.clock
        costs = sparse.vstack(self.lines, format="csr") @ self.objective
        costs[: len(self.units)] += more[self.variables] * self.units
        master.change_costs(costs, unit)
        priced: dict[bytes, Lagrangian] = {}

        def oracle(weights: Floats) -> tuple[sparse.csr_array, Ints, float]:
            multipliers = self._in_full(weights)
            priced[weights.tobytes()] = found = node.lagrangian(
                multipliers, boxes, self.effort, more
            )
            paid = multipliers @ np.where(multipliers > 0, node.rows[1], 0)
            patterns = [cheap.picks[:_NEW_PATTERNS] for cheap, _ in found.modules]
            fresh = self._fresh(argleast(found.costs, node.columns.start), patterns)
            return *fresh, max(float(paid) - found.gap, -HUGE)

        prices, mix, _ = master.solve(clock)
        best = generate(oracle, master, clock, enough, _TOLERANCE, first=np.append(1.0, prices))
        mix = best.mix if len(best.mix) else mix
        held = np.concatenate(self.held)[: len(mix)]
        values = np.zeros(len(node.lower))
        values[self.variables] = mix[: len(self.units)] * self.units
        shares = np.bincount(held[held >= 0], mix[held >= 0], len(self.group)).astype(float)
        values = np.clip(values, node.lower, node.upper)
        return Solved(self._in_full(best.weights), priced[best.weights.tobytes()], values, shares)

    def minimum(self) -> Solved:
        """Return the multipliers of the best bound on the score, or some that leave no solution."""
        side, nothing = float(self.node.rows[1][0]), np.zeros(len(self.node.lower))
        if math.isinf(side):
            return self._solved(nothing, 1.0, _CLEARLY, BOXES)
        self.objective = 1.0 * (np.arange(len(self.objective)) == 0)
        return self._solved(nothing, abs(side) or 1.0, side + _CLEARLY * (abs(side) or 1.0), BOXES)

    def extreme(self, variable: int, sign: float) -> Floats:
        """Return multipliers that bound a variable from below, or with a sign of −1 from above."""
        node, self.objective = self.node, 0 * self.objective
        far = node.upper[variable] if sign > 0 else -node.lower[variable]
        unit = max(abs(node.lower[variable]), abs(node.upper[variable]))
        more = sign * (np.arange(len(node.lower)) == variable)
        return self._solved(more, unit, far + _CLEARLY * unit, FEW_BOXES).multipliers


class Completions:
    """The linear relaxation of what can follow a state of an enumeration."""

    def __init__(self, enumeration: Enumeration) -> None:
        self.enumeration, node = enumeration, enumeration.node
        self.limited = np.flatnonzero(np.isfinite(enumeration.sides))
        self.rows, self.sides = enumeration.rows[self.limited], enumeration.sides[self.limited]
        free = np.flatnonzero(enumeration.free)
        lines, units = _scaled_variables(node, free)
        lines, choices = lines[:, self.rows], enumeration.all_choices[:, self.limited]
        choices = sparse.csr_array(choices)
        scales = _row_scales(self.sides, lines, choices)
        self.master = Master(self.sides, len(enumeration.choices), scales)
        self.objective = 1.0 * (self.rows == 0)
        bounds = node.lower[free] / units, node.upper[free] / units
        self.master.add_variables(_with_costs(lines @ self.objective, lines), *bounds)
        self.master.add(_with_costs(choices @ self.objective, choices), owners(enumeration.start))
        self.master.rescale(float(scales @ self.objective) or 1.0)

    def multipliers(self, state: Floats, clock: Clock) -> Floats:
        """Return the multipliers under which a state is furthest from meeting the rows."""
        enumeration = self.enumeration
        is_open = np.arange(len(enumeration.choices)) >= enumeration.done
        self.master.restrict(self.sides - state[self.limited], is_open)
        prices = self.master.solve(clock)[0] + self.objective
        return np.bincount(self.rows, prices, len(enumeration.node.form.sides)).astype(float)
