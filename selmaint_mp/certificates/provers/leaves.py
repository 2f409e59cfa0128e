"""Closing a node by enumeration, with multipliers that are found as the states call for them.

The linear programme of one state gives multipliers that usually rule out many like it, as a cut
does in Benders decomposition.
"""

import math

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.decomposition.argument import STEEPEST, Enumerate, Sum
from selmaint_mp.certificates.checker.decomposition.enumeration import Enumeration
from selmaint_mp.certificates.checker.decomposition.node import Node
from selmaint_mp.certificates.checker.effort import Effort, Exhausted
from selmaint_mp.certificates.provers.relaxation import Completions
from selmaint_mp.untyped import Json

_FEW_STATES = 60  # are cheaper to carry along than to rule out
_WORTHWHILE = 0.015  # the share of the states that a new sum must rule out, on average
_PATIENCE = 3  # sums in a row that may fall short of that
_MOST_VALUES = 50  # of a variable that is enumerated
_DIGITS = 11  # of a multiplier in the file


class Survivor(Unproved):
    """A solution of the form is within the target, or so nearly that no multipliers rule it out."""


def stored(multipliers: Floats) -> dict[str, Json]:
    """Return the fields of a `Sum`."""
    rows = np.flatnonzero(multipliers > 0)
    short = (float(f"{min(number, STEEPEST):.{_DIGITS}g}") for number in multipliers[rows].tolist())
    return {"rows": tuple(rows.tolist()), "multipliers": tuple(short)}


def open_variables(node: Node) -> Ints:
    return np.flatnonzero(node.form.decisions & (node.lower < node.upper))


def _items(node: Node, multipliers: Floats) -> list[int]:
    """Blocks with a clear best column go first, since few states pass them. The rest can then make
    up for them in the linear programme, and go from the coarsest to the finest."""
    columns, costs = node.columns, node.columns.costs(multipliers)
    order = np.lexsort((costs, columns.block))
    first = columns.start[:-1][np.diff(columns.start) > 1]
    regret = costs[order[first + 1]] - costs[order[first]]
    blocks = columns.block[first][np.argsort(-regret, kind="stable")]
    variables = open_variables(node)
    variables = variables[(node.upper - node.lower)[variables] < _MOST_VALUES]
    return [*blocks.tolist(), *(-1 - variables).tolist()]


def enumerated(node: Node, multipliers: Floats, most_states: int, effort: Effort) -> Enumerate:
    """Return a leaf for a node. Raises `Exhausted` if there are too many states, or `Survivor`."""
    items = _items(node, multipliers)
    enumeration, rng = Enumeration(node, items, effort), np.random.default_rng(0)
    completions = Completions(enumeration)
    sums: list[list[Sum]] = [[]]

    def add(found: Floats) -> int:
        before, weighted = len(enumeration.states), Sum(**stored(found))
        enumeration.add(weighted.in_full(node))
        sums[-1].append(weighted)
        return before - len(enumeration.states)

    def add_for_a_state() -> int:
        state = enumeration.states[rng.integers(len(enumeration.states))]
        return add(completions.multipliers(state, effort.clock))

    add(multipliers)
    while len(enumeration.states) and enumeration.done < len(items):
        misses = 0
        while misses < _PATIENCE and len(enumeration.states) > _FEW_STATES:
            wanted = _WORTHWHILE * len(enumeration.states)
            misses = 0 if add_for_a_state() > max(wanted, 3) else misses + 1
        if len(enumeration.states) > most_states:
            raise Exhausted("there are too many states")
        enumeration.advance()
        sums.append([])
    while len(enumeration.states):
        if not add_for_a_state():
            raise Survivor("a plan within the limits may score less than is claimed")
    return Enumerate(items=tuple(items), sums=tuple(map(tuple, sums)))


def log_combinations(node: Node) -> float:
    """Return the logarithm of the number of ways to choose a column from each block."""
    return math.fsum(np.log(np.diff(node.columns.start)))
