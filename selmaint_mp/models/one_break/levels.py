"""How each component in turn moves probability between a subsystem's levels of capacity.

This is the generating function of Pandey (2014), Eq. 5.13 to 5.19. Only the levels from which the
subsystem can still miss a demand are kept. A parallel subsystem has one: all have failed so far.
"""

from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.models.one_break.data import Group
from selmaint_mp.reliability.blocks import Capacity

START = 0
"""The level before any component."""


@dataclass(frozen=True)
class Move:
    before: int
    chances: Floats  # for each action of the component


@dataclass(frozen=True)
class Levels:
    group: Group
    moves: dict[str, dict[int, list[Move]]]  # for each component, by the level that they lead to
    short: list[int]  # the last levels that miss the demand

    @staticmethod
    def of(group: Group) -> "Levels":
        block = group.block
        if not isinstance(block, Capacity):
            fails = zip(group.actions, block.options, strict=True)
            moves = {name: {START: [Move(START, np.exp(rows[:, 0]))]} for name, rows in fails}
            return Levels(group, moves, [START])
        kept, backwards = list(range(block.short[0])), []
        for step, rows in zip(block.steps[::-1], block.options[::-1], strict=True):
            backwards.append({level: _moves_to(level, step.target, rows) for level in kept})
            kept = sorted({move.before for moves in backwards[-1].values() for move in moves})
        moves = dict(zip(group.actions, backwards[::-1], strict=True))
        return Levels(group, moves, list(range(block.short[0])))

    def chances(self, plans: Ints) -> dict[str, dict[int, Floats]]:
        """Return the true chance of each level after each component, at each plan."""
        found, reached = {}, {START: np.ones(len(plans))}
        for (name, into), taken in zip(
            self.moves.items(), plans[:, self.group.entries].T, strict=True
        ):
            reached = found[name] = {
                level: np.sum([reached[m.before] * m.chances[taken] for m in moves], axis=0)
                for level, moves in into.items()
            }
        return found


def _moves_to(level: int, target: Ints, rows: Floats) -> list[Move]:
    """`target` is the next level by present level and state, and `rows` the states' chances."""
    befores = np.flatnonzero((target == level).any(axis=1)).tolist()
    return [Move(before, rows[:, target[before] == level].sum(axis=1)) for before in befores]
