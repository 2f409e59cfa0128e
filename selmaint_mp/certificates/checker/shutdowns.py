"""Checks a claim about `robust` by replaying the search over its sets of shutdowns.

At the prices, a plan within the claim weighs at most a known budget. A branch decides for one more
period whether it has a shutdown, and carries the true states that its components can be in. It is
cut when what they have spent and must still spend passes the budget. For each set that is left,
the components' sequences are combined and judged by the criterion itself.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from selmaint_mp.arrays import Bools, Floats, Ints, least, runs
from selmaint_mp.certificates.checker.arithmetic import Unproved, dot_down, down, sum_down, up
from selmaint_mp.certificates.checker.claim import Argument, Claim, Numbers, Work
from selmaint_mp.certificates.checker.constraints import Side
from selmaint_mp.certificates.checker.effort import Effort, hold, require_room
from selmaint_mp.certificates.checker.merging import alike, digits, merged
from selmaint_mp.certificates.checker.onwards import network
from selmaint_mp.certificates.checker.paths import MAX_WIDTH, ScenarioPrices
from selmaint_mp.clock import Clock
from selmaint_mp.spaces.scenarios import Scenarios
from selmaint_mp.spaces.wear import Wear

_COPIES = 3  # of the states, while they are advanced and merged
_BATCH = 20_000  # states advanced at once
_BARRED = 1e280  # the toll of a period with no shutdown
_SUMMING = 1e-13  # the share by which the evaluator's rounded totals can be below the exact ones
_STATE_WORK = 10  # advancing a state takes about as long as this many combinations
_ARCS_PER_WORK = 10  # and one combination as long as a pass over this many arcs

Width = Annotated[int, Field(strict=True, ge=1, le=MAX_WIDTH)]


class ShutdownProof(Argument):
    kind: Literal["shutdowns"] = "shutdowns"
    work: Work = Field(description="States and combinations to be examined")
    widths: tuple[Width, ...] = Field(min_length=1, max_length=8)
    prices: Numbers

    def check(self, claim: Claim, clock: Clock) -> int:
        space = claim.space
        if type(space) is not Scenarios or type(space.dynamics) is not Wear:
            raise Unproved("sets of shutdowns prove nothing about this problem")
        require_room(max(self.widths) * int(space.sizes.sum()))
        replay = _Replay(space, claim, self, clock)
        for stops in replay.sets():
            replay.rule_out(stops)
        return replay.effort.work


@dataclass(frozen=True)
class _Branches:
    """Sets of shutdowns so far, with the states that each allows, by set and then by component."""

    stops: Bools  # by set and period
    branch: Ints  # this and the rest are by state
    node: Ints
    state: Floats
    spent: Floats  # the weight so far; then, for a whole set, the totals and the sides

    def only(self, sets: Bools, states: Bools | bool = True) -> _Branches:
        kept = sets[self.branch] & states
        branch = (np.cumsum(sets) - 1)[self.branch[kept]]
        rest = self.node[kept], self.state[kept], self.spent[kept]
        return _Branches(self.stops[sets], branch, *rest)


def _added(side: Side, component: Ints, option: Ints, values: Floats) -> Floats:
    """Return at most what some steps add to a side."""
    terms = np.column_stack((side.options[option], down(side.parts[component] * values)))
    return dot_down(terms, np.ones(terms.shape[1]))


def _needs_action(space: Scenarios, period: int) -> Side:
    """Return the side that every plan meets, by which a shutdown has some action."""
    count = len(space.dynamics.counts)
    options = np.zeros((count, space.periods, int(space.dynamics.counts[0])))
    options[:, period, 1:] = -1
    parts, stops = np.zeros((count, len(space.caps))), np.eye(space.periods)[period]
    return Side("", 0.0, options.ravel(), parts, stops)


class _Replay:
    def __init__(self, space: Scenarios, claim: Claim, proof: ShutdownProof, clock: Clock) -> None:
        self.space, self.claim, self.count = space, claim, len(space.dynamics.counts)
        rewarded = {t for side in claim.sides for t in np.flatnonzero(side.stops < 0).tolist()}
        self.sides = [*claim.sides, *(_needs_action(space, t) for t in sorted(rewarded))]
        level = space.level_for(claim.target)
        self.prices = prices = ScenarioPrices.read(space, level, proof.prices)
        self.budget = up(up(level) - prices.constant)
        self.budget = up(self.budget + abs(self.budget) * _SUMMING)
        self.net = network(space.dynamics, prices.weights, prices.tolls, proof.widths, clock)
        self.effort = Effort(proof.work, clock)

    def _root(self, totals: int) -> _Branches:
        every = np.arange(self.count)
        state, spent = self.space.dynamics.initial(every), np.zeros((self.count, 1 + totals))
        return _Branches(np.zeros((1, 0), dtype=bool), 0 * every, every, state, spent)

    def _advance(self, sets: _Branches, choices: Bools, rest: Floats, later: float) -> _Branches:
        """Add a period to each set in each way, and keep what can stay within the budget.

        `rest` is by node after that period, and `later` is the least that further shutdowns add.
        """
        t, actions = sets.stops.shape[1], int(self.space.dynamics.counts[0])
        ways = [(k, a) for k, stop in enumerate(choices) for a in range(actions if stop else 1)]
        self.effort.spend(_STATE_WORK * len(ways) * len(sets.node))
        require_room(_COPIES * len(ways) * (sets.state.size + sets.spent.size))
        choice, action = np.repeat(ways, len(sets.node), axis=0).T
        old = np.tile(np.arange(len(sets.node)), len(ways))
        stops = np.column_stack(
            (np.repeat(sets.stops, len(choices), axis=0), np.tile(choices, len(sets.stops)))
        )
        component = self.net.owners[t][sets.node[old]]
        state, values = self.space.dynamics.step(component, t, sets.state[old], action)
        added = [dot_down(values, self.prices.weights)]
        if sets.spent.shape[1] > 1:
            option = (component * self.space.periods + t) * actions + action
            added += [values, *(_added(side, component, option, values) for side in self.sides)]
        spent = down(sets.spent[old] + np.column_stack(added))

        # Of the ways to one state with the same totals, the lightest stands for all.
        pair = (sets.branch[old] * len(choices) + choice) * self.count + component
        order, first = merged(np.column_stack((digits(spent[:, 1:]), state.view(np.int64), pair)))
        spent, one = np.minimum.reduceat(spent[order], first), order[first]
        node, pair = self.net.heads[t][action[one], sets.node[old[one]]], pair[one]

        through = down(spent[:, 0] + rest[node])
        best = least(through, runs(pair)[1])
        weights = dot_down(best.reshape(-1, self.count), np.ones(self.count))
        weights = down(down(weights + down(self.prices.shutdown * stops.sum(axis=1))) + later)
        room, branch = up(self.budget - weights), pair // self.count
        found = _Branches(stops, branch, node, state[one], spent)
        return found.only(room >= 0, down(through - best[pair]) <= room[branch])

    def sets(self) -> Iterator[Bools]:
        """Yield each set of shutdowns that the budget does not rule out."""
        rest, net = self.net.onwards(self.prices.tolls), self.prices.net_shutdowns
        waiting = [self._root(0)]
        while waiting:
            sets = waiting.pop()
            count, t = sets.stops.shape
            if t == self.space.periods or not count:
                yield from sets.stops
            elif len(sets.node) > _BATCH and count > 1:
                half = np.arange(count) < count // 2
                waiting += [sets.only(half), sets.only(~half)]
            else:
                both = np.array([False, True])
                waiting.append(self._advance(sets, both, rest[t + 1], sum_down(net[t + 1 :])))

    def _sequences(self, stops: Bools) -> list[Floats]:
        """Return, by component, the weight and totals of its sequences in plans within budget."""
        self.effort.spend(sum(arcs.size for arcs in self.net.arcs) // _ARCS_PER_WORK)
        rest = self.net.onwards(np.tile(np.where(stops, 0, _BARRED), (self.count, 1)))
        sets = self._root(len(self.space.caps) + len(self.sides))
        for t in range(len(stops)):
            later = down(self.prices.shutdown * int(stops[t + 1 :].sum()))
            sets = self._advance(sets, stops[t : t + 1], rest[t + 1], later)
            if not len(sets.stops):
                return []
        return [sets.spent[sets.node == i] for i in range(self.count)]

    def _may_be_within(self, spent: Floats) -> Bools:
        _, totals, sides = np.hsplit(spent, [1, 1 + len(self.space.caps)])
        totals = totals * (1 - _SUMMING)
        fits: Bools = np.all(totals <= self.space.caps, axis=1)
        fits &= np.all(sides <= [side.cap for side in self.sides], axis=1)
        return fits & (self.space.criterion.score(totals) <= self.claim.target)

    def rule_out(self, stops: Bools) -> None:
        """Raise `Unproved` unless no plan with just these shutdowns is within the claim."""
        lists = sorted(self._sequences(stops), key=len)
        if not lists:
            return
        ahead = [np.zeros(lists[0].shape[1])]
        for sequences in lists[:0:-1]:
            ahead.append(down(ahead[-1] + sequences.min(axis=0)))
        spent = down(np.append(self.prices.shutdown, self.space.shutdown) * stops.sum())
        spent = np.append(spent, [sum_down(side.stops[stops]) for side in self.sides])[None]
        for sequences in lists:
            floor = ahead.pop()
            held: list[Floats] = []
            room = up(self.budget - floor[0])
            for old, new in self.effort.pairs(spent[:, 0], sequences[:, 0], room, len(floor)):
                grown = down(spent[old] + sequences[new])
                hold(held, grown[self._may_be_within(down(grown + floor))])
            spent = np.concatenate(held)
            if not len(spent):
                return
            order, first = alike(np.roll(spent, -1, axis=1))
            spent = np.minimum.reduceat(spent[order], first)
        periods = ", ".join(map(str, 1 + np.flatnonzero(stops))) or "none"
        raise Unproved(f"a plan may score less than is claimed (its shutdowns: {periods})")
