"""The tree of the argument `chords`: where to split the ranges, and the prices of each leaf."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.certificates.checker.arguments import AnyArgument, Split
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.chords import (
    ChordProof,
    Ends,
    chord_question,
    level_decision,
    variance_decision,
)
from selmaint_mp.certificates.checker.claim import Claim
from selmaint_mp.certificates.provers.patterns import priced, settled
from selmaint_mp.certificates.provers.prover import Prover, grow
from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError, TooLargeError
from selmaint_mp.exact.chords.nodes import Node
from selmaint_mp.features.chance.term import Reserves
from selmaint_mp.spaces.concave import Box, Concave, WithReserve
from selmaint_mp.spaces.coupled import Coupled, table_of
from selmaint_mp.spaces.space import DEAD, Space
from selmaint_mp.spaces.table import Table

_WORTH_A_LEAF = 0.3  # the share of a range that a split must cut off
_OUTWARDS = 1e-3  # of what is left of a range, so that prices clearly rule out the part cut off
_BELOW = 1e-6  # the share that a bound from prices gives up, so that the checker accepts it
_FIRST_WORK = 3_000_000  # of a leaf's search, which then takes about a second
_MOST_WORK = 300_000_000
_MINOR = 0.03  # of the worst chord's error; a range with less can wait
_EXACT = 1e-11  # an error, as a share, that no split would cure


def is_needed(space: Space) -> bool:
    """Whether a space has curves. Refuse one whose curves no argument covers."""
    if not isinstance(space, Table | Coupled):
        return False
    table = table_of(space)
    curved = table.mixture is not None or (isinstance(space, Coupled) and space.term(Reserves))
    if curved and type(table) is not Table:
        raise InputError(
            "certificate: no argument covers a structure or a subsystem's floor together with a "
            "random mission_length or a confidence"
        )
    return bool(curved)


class ChordProver(Prover):
    """Cuts off the ends of ranges that prices rule out, and searches or halves what is left."""

    _all: Node | None = None

    def root(self, clock: Clock) -> None:
        """Bound each level's loss on its own, which comes close since the levels rise together."""
        undominated = Node.of_all_patterns(Concave.of(self.space), clock)
        node = _Step(undominated, self.claim(self.goal), clock).node
        names, splits = _decisions(node.problem), {}
        for column in (j for j in names if j >= node.problem.table.resources):
            narrower = node.narrowed(column, math.inf, clock)
            if narrower and (low := narrower.box.low[column] * (1 - _BELOW)) > 0:
                node = replace(node, box=node.box.within(column, low=low))
                splits[names[column]] = Split(on=names[column], at=float(low))
        offset = node.problem.table.offset
        bounded = replace(node, branched=frozenset()).priced(math.inf, clock)
        target = min(bounded.bound * (1 - _BELOW) if bounded else math.inf, self.goal - offset)
        target += offset

        def decide(claim: Claim) -> Split | ChordProof:
            waiting = [split for name, split in splits.items() if name not in claim.ranges]
            if any(high < math.inf for _, high in claim.ranges.values()):
                return _required(_leaf(claim, "upper", _FIRST_WORK, clock))
            return waiting[0] if waiting else _required(_leaf(claim, "none", _FIRST_WORK, clock))

        with suppress(Unproved):
            self.attempt(target, grow(self.claim(target), decide, clock), clock)

    def argue(self, claim: Claim, clock: Clock) -> AnyArgument:
        problem = Concave.of(self.space)
        if self._all is None:
            with suppress(TooLargeError):  # a range's lower end can make a worse pattern count
                self._all = Node.of_all_patterns(problem, clock, dominance=False)
        patterns = self._all = self._all or Node.of_all_patterns(problem, clock)
        return grow(claim, lambda part: _Step(patterns, part, clock).decide(), clock)


def _leaf(claim: Claim, ends: Ends, work: int, clock: Clock) -> ChordProof | None:
    question = chord_question(claim, ends)
    found = settled(priced(question, clock).argument, question, clock, work)
    return None if found is None else ChordProof(ends=ends, patterns=found)


def _required(found: Split | ChordProof | None) -> Split | ChordProof:
    if found is None:
        raise Unproved("the chords leave a plan that may score less than is claimed")
    return found


def _decisions(problem: Concave) -> dict[int, str]:
    """Return the name that the checker has for each sum that has a curve."""
    first = problem.table.resources
    names = {j: level_decision(j - first) for j in problem.curved if j >= first}
    reserves = (own for own in problem.quantities if isinstance(own, WithReserve))
    return names | {own.variance: variance_decision(own.mean) for own in reserves}


class _Step:
    def __init__(self, root: Node, claim: Claim, clock: Clock) -> None:
        self.claim, self.clock, self.names = claim, clock, _decisions(root.problem)
        self.target = claim.target - root.problem.table.offset
        # The checker starts from the widest ranges, so the relaxation here must too.
        table, box = root.problem.table, Box(0 * root.box.low, root.box.high.copy())
        box.high[table.resources :] = DEAD * len(table.blocks)
        for column, name in self.names.items():
            box = box.within(column, *claim.range_of(name))
        self.node = replace(root, box=box, branched=frozenset(self.names))

    def decide(self) -> Split | ChordProof:
        claim, box, clock = self.claim, self.node.box, self.clock
        found: Split | ChordProof | None
        if any(box.low > box.high) or self.node.priced(self.target, clock) is None:
            found = _leaf(claim, "both", _FIRST_WORK, clock)
        else:
            found = self._cut_off() or _leaf(claim, "none", _FIRST_WORK, clock)
        return _required(found or self._halved() or _leaf(claim, "both", _MOST_WORK, clock))

    def _by_error(self) -> list[int]:
        """Return the sums that are worth a split, those with the worst chords first."""
        box, errors = self.node.box, dict.fromkeys(self.names, 0.0)
        for own in self.node.problem.quantities:
            errors |= zip(own.curved, own.errors(box, self._middle()).tolist(), strict=True)
        worth = max(_MINOR * max(errors.values(), default=0), _EXACT)
        return sorted((j for j in errors if errors[j] > worth), key=lambda j: -errors[j])

    def _middle(self) -> Floats:
        """Past a loss of a few units a reliability hardly changes, so wide ranges split early."""
        low, high = self.node.box
        half, losses = (high - low) / 2, slice(self.node.problem.table.resources, None)
        half[losses] = np.minimum(half[losses], 1 + np.log1p(half[losses]))
        return low + half

    def _cut_off(self) -> Split | None:
        for column in self._by_error():
            narrower = self.node.narrowed(column, self.target, self.clock)
            if narrower is None:
                return None
            (low, high), (new_low, new_high) = (
                (own.low[column], own.high[column]) for own in (self.node.box, narrower.box)
            )
            margin = _OUTWARDS * max(new_high - new_low, _OUTWARDS * (high - low))
            share, at = max((new_low - low, new_low - margin), (high - new_high, new_high + margin))
            if share > _WORTH_A_LEAF * (high - low):
                return Split(on=self.names[column], at=float(at))
        return None

    def _halved(self) -> Split | None:
        columns = self._by_error()
        return Split(on=self.names[columns[0]], at=self._middle()[columns[0]]) if columns else None
