"""A small decision process written out: each pair of a joint state and a joint action."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.sparse import csr_array, eye_array, kron

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.errors import TooLargeError
from selmaint_mp.spaces.policies.components import NOT_OFFERED
from selmaint_mp.spaces.policies.evaluation import Moves
from selmaint_mp.spaces.policies.grid import Grid, Stage

MAX_PAIRS = 200_000
MAX_TRANSITIONS = 3_000_000  # Pyomo and HiGHS take about a minute for so many


@dataclass(frozen=True, eq=False)
class Pairs:
    """The pairs of one stage that are on offer and keep the limits, in the order of the states."""

    state: Ints
    action: Ints  # a column of the list of joint actions
    use: Floats
    failure: Floats  # the chance that the mission fails
    transitions: csr_array  # to the states at the mission's end

    @staticmethod
    def of(stage: Stage, listed: Ints) -> Pairs:
        process, everywhere = stage.process, stage.places(np.arange(stage.size))
        room = process.limits.room(stage.spent)
        allowed = np.asarray((process.units_of(listed) <= room[:, None]).all(axis=-1))
        allowed = allowed[everywhere[-1]]
        for axis, place, actions in zip(stage.axes, everywhere, listed, strict=False):
            allowed &= (axis.target != NOT_OFFERED)[place][:, actions]
        state, action = np.nonzero(allowed)
        moves = Moves.of(stage, state, stage.places(state), listed[:, action])
        missions = [csr_array(axis.mission) for axis in stage.axes]
        outcomes = math.prod(m.nnz / m.shape[0] for m in missions)
        if len(moves.source) * outcomes > MAX_TRANSITIONS:
            raise _too_large(f"{MAX_TRANSITIONS:,} transitions")
        shape = len(state), math.prod(stage.shape_after)
        breaks = csr_array((moves.chance, (moves.source, moves.target)), shape=shape)
        factors = [*missions, eye_array(stage.shape_after[-1])]
        transitions = breaks @ reduce(lambda a, b: kron(a, b, format="csr"), factors)
        fails = np.broadcast_to(stage.fails, stage.shape_at_end).ravel()
        return Pairs(state, action, moves.use, transitions @ fails.astype(float), transitions)


def _too_large(what: str) -> TooLargeError:
    return TooLargeError(
        f"formulation: frequencies would pass its limit of {what}; use the method auto"
    )


class Listing:
    """The joint actions as columns, and the pairs of each stage."""

    def __init__(self, grid: Grid) -> None:
        if grid.cut_off:
            raise TooLargeError("formulation: frequencies needs an end to the ages; set missions")
        if sum(stage.size for stage in grid.stages) * grid.joint_actions.count() > 5 * MAX_PAIRS:
            raise _too_large(f"{MAX_PAIRS:,} variables")
        self.grid, self.actions = grid, grid.joint_actions.listed()
        known = {stage: Pairs.of(stage, self.actions) for stage in dict.fromkeys(grid.stages)}
        self.pairs = [known[stage] for stage in grid.stages]
        if sum(len(pairs.state) for pairs in self.pairs) > MAX_PAIRS:
            raise _too_large(f"{MAX_PAIRS:,} variables")
        if sum(pairs.transitions.nnz for pairs in self.pairs) > MAX_TRANSITIONS:
            raise _too_large(f"{MAX_TRANSITIONS:,} transitions")

    def following(self, t: int) -> int | None:
        """Return the stage after a stage: itself if there is no end, and none after the last."""
        missions = self.grid.process.missions
        return t if missions is None else t + 1 if t + 1 < missions else None
