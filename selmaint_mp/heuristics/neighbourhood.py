"""The plans one move away from the present one, sampled and evaluated incrementally."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from selmaint_mp.arrays import Floats, Ints, offsets, owners
from selmaint_mp.clock import Spent
from selmaint_mp.heuristics.moves import moves_from, template
from selmaint_mp.search import Search

_MOST_NUMBERS = 10_000_000  # in the moves' changes of the totals, which then take 80 MB
_NUMBERS_AT_ONCE = 2_000_000  # in a batch of plans or totals, which keeps the clock near
_SAME_EFFECT = 1e-9  # of a score or a limit: two evaluations that differ by less agree
_SINGLES_FIRST = 16  # times as likely to be sampled as pairs, of which there are many more
_RECHECKED = 2  # remembered moves in each sample, to notice if their effects have changed


def violation(excess: Floats) -> Floats:
    return np.maximum(excess, 0).sum(axis=-1)


class Effects(NamedTuple):
    """What some moves added to the score and to each limit's overshoot, when last evaluated."""

    moves: Ints
    score: Floats
    excess: Floats


class Neighbourhood:
    """A move changes one or two entries of one group, so it re-evaluates that group alone.

    Every plan that gets a score counts as one evaluation, however little work that took. A move's
    effect is remembered until its group changes, and serves to rank it among the others.

    Where all moves would not fit in memory, each plan gets those of a random `window` of groups.
    Moves are numbered within the window, and `group` holds each one's place in it.
    """

    def __init__(self, search: Search, rng: np.random.Generator) -> None:
        self.search, self.space, self.rng = search, search.space, rng
        starts = self.space.groups.tolist()
        self._spans = list(map(slice, starts[:-1], starts[1:]))
        self._templates = [template(tuple(self.space.sizes[s].tolist())) for s in self._spans]
        self._counts = np.array([moves.size for moves in self._templates])
        self._width = self.space.part(0, np.zeros((1, starts[1]), dtype=int)).shape[1]
        # A group holds a row of totals for each of its moves, and one for itself.
        self.windows = math.ceil(int((self._counts + 1).sum()) * self._width / _MOST_NUMBERS)
        self.vector: Ints = np.full(len(self.space.sizes), -1)
        self.score, self.excess = np.inf, np.zeros(0)
        self._totals = np.zeros(self._width)
        self._separable = True  # until a move's effect is seen to depend on another group
        self._open(np.arange(len(self._spans) if self.windows == 1 else 0))

    def _open(self, window: Ints) -> None:
        """Make room for the moves of some groups."""
        self.window, self._start = window, offsets(self._counts[window])
        self.group = owners(self._start)
        count = len(self.group)
        self.entries = np.zeros((count, 2), dtype=int)
        self._values = np.zeros_like(self.entries)
        self._parts = np.zeros((len(window), self._width))
        self._delta = np.zeros((self._width, count)).T  # columns are contiguous
        self._on_score, self._on_excess = np.zeros(count), np.zeros((count, 0))
        self.idle = np.zeros(count, dtype=bool)  # known moves that change no total
        self._changed = np.ones(len(window), dtype=bool)  # groups since the last scan
        self._known = np.zeros(count, dtype=bool)  # moves evaluated since their group changed
        self.current = np.zeros(count, dtype=bool)  # and those evaluated at the present plan

    def go_to(self, vector: Ints) -> None:
        if self.windows > 1:
            order = self.rng.permutation(len(self._spans))
            held = np.cumsum(self._counts[order] + 1) * self._width
            self._open(np.sort(order[: max(1, int(np.searchsorted(held, _MOST_NUMBERS)))]))
        else:
            self._changed |= np.logical_or.reduceat(vector != self.vector, self.space.groups[:-1])
        self.vector = vector.copy()

    def after(self, moves: Ints | list[int]) -> Ints:
        vector = self.vector.copy()
        vector[self.entries[moves]] = self._values[moves]
        return vector

    @property
    def exhausted(self) -> bool:
        """Whether no further scan at the present plan would teach anything."""
        return bool((self._known if self._separable else self.current).all())

    def scan(self, size: float = np.inf) -> Effects:
        """Evaluate the plan and up to `size` neighbours, and return all effects that are known."""
        clock = self.search.clock
        clock.check()
        changed = np.flatnonzero(self._changed)
        if len(changed):
            clock.spend(1)  # the plan itself
            self.current[:] = False
            for place in changed.tolist():
                self._list_moves(place)
        sample = self._sample(int(min(size, clock.evaluations_left, len(self.group))))
        self._compute(changed, sample[~self._known[sample]])
        if len(changed):
            self._judge_present()
        self.evaluate(sample)
        return self.effects(np.flatnonzero(self._known))

    def effects(self, moves: Ints) -> Effects:
        if len(moves) == len(self.group):
            return Effects(np.arange(len(moves)), self._on_score, self._on_excess)
        return Effects(moves, self._on_score[moves], self._on_excess[moves])

    def evaluate(self, moves: Ints) -> None:
        """Evaluate moves at the present plan. Each is known already, or in the scan's sample."""
        which = slice(None) if len(moves) == len(self.group) else moves
        moves = np.arange(len(self.group)) if isinstance(which, slice) else moves
        scores, excesses = self._judge(self._delta[which], lambda k: [moves[k]])
        on_score, on_excess = scores - self.score, excesses - self.excess
        if self._separable and not isinstance(which, slice):
            drift = np.abs(on_excess - self._on_excess[which]).max(axis=1, initial=0)
            drift += np.abs(on_score - self._on_score[which]) / (abs(self.score) or 1)
            self._separable = not (self._known[which] & (drift > _SAME_EFFECT)).any()
        self._on_score[which], self._on_excess[which] = on_score, on_excess
        self._known[which] = self.current[which] = True

    def evaluate_runs(self, moves: Ints, lengths: Ints) -> tuple[Floats, Floats]:
        """Return the scores and overshoots after the first so many of some moves."""
        deltas = np.cumsum(self._delta[moves], axis=0)[lengths - 1]
        return self._judge(deltas, lambda k: moves[: lengths[k]])

    def evaluate_pairs(self, pairs: Ints) -> tuple[Floats, Floats]:
        """Return the scores and overshoots after each row of two moves in different groups."""
        return self._judge(self._delta[pairs[:, 0]] + self._delta[pairs[:, 1]], lambda k: pairs[k])

    @property
    def plans_at_once(self) -> int:
        return max(1, _NUMBERS_AT_ONCE // self._width)

    def _list_moves(self, place: int) -> None:
        group, where = self.window[place], slice(*self._start[place : place + 2])
        span, space = self._spans[group], self.space
        entries, self._values[where] = moves_from(
            self.vector[span], space.sizes[span], self._templates[group], space.periods, self.rng
        )
        self.entries[where], self._known[where] = entries + span.start, False

    def _sample(self, size: int) -> Ints:
        """Return moves to evaluate, in order. Unknown ones are taken before remembered ones."""
        waiting = np.flatnonzero(~self.current)
        if size >= len(self.group):
            return waiting
        remembered = waiting[self._known[waiting]]
        fresh = waiting[~self._known[waiting]]
        if len(fresh) > size:
            is_pair = self.entries[fresh, 0] != self.entries[fresh, 1]
            rank = self.rng.random(len(fresh)) * np.where(is_pair, _SINGLES_FIRST, 1)
            fresh = fresh[np.argpartition(rank, size)[:size]]
        again = _RECHECKED if self._separable else max(size - len(fresh), size // 4)
        affordable = self.search.clock.evaluations_left - len(fresh)
        again = int(min(again, len(remembered), affordable))
        return np.sort(np.append(fresh, self.rng.choice(remembered, again, replace=False)))

    def _compute(self, changed: Ints, moves: Ints) -> None:
        """Work out the parts of the changed groups, and what each move does to the totals."""
        ends = np.searchsorted(moves, self._start).tolist()
        for place in np.union1d(changed, self.group[moves]).tolist():
            self._compute_group(place, moves[ends[place] : ends[place + 1]])

    def _compute_group(self, place: int, moves: Ints) -> None:
        group = self.window[place]
        span = self._spans[group]
        present = self.vector[span]
        step = min(self.space.plans_at_once, max(1, _NUMBERS_AT_ONCE // len(present)))
        for first in range(0, max(1, len(moves)), step):
            self.search.clock.check_time()
            batch, itself = moves[first : first + step], int(self._changed[place])
            rows = np.repeat(present[None], len(batch) + itself, axis=0)
            changes = (np.arange(len(batch))[:, None], self.entries[batch] - span.start)
            rows[changes] = self._values[batch]
            parts = self.space.part(group, rows)
            if itself:
                self._parts[place], self._changed[place] = parts[-1], False
            self._delta[batch] = delta = parts[: len(batch)] - self._parts[place]
            self.idle[batch] = ~delta.any(axis=1)

    def _judge_present(self) -> None:
        whole = self.windows == 1
        self._totals = self._parts.sum(axis=0) if whole else self.space.totals(self.vector[None])[0]
        score, self.excess = self.space.judge(np.maximum(self._totals, 0))
        self.score = float(score)
        if self._on_excess.shape[1] != len(self.excess):
            self._on_excess = np.zeros((len(self.excess), len(self.group))).T

    def _judge(
        self, deltas: Floats, moves_of: Callable[[int], Ints | list[int]]
    ) -> tuple[Floats, Floats]:
        """Return the scores and overshoots after each of some changes in the totals.

        If that ends the budget, keep the best of them, whose moves `moves_of` gives, and stop.
        """
        clock, step = self.search.clock, self.plans_at_once
        deltas = deltas[: clock.spend(len(deltas))]
        found = []
        for first in range(0, max(1, len(deltas)), step):
            clock.check_time()
            totals = self._totals + deltas[first : first + step]
            found.append(self.space.judge(np.maximum(totals, 0)))
        scores, excesses = found[0]
        if len(found) > 1:
            scores, excesses = map(np.concatenate, zip(*found, strict=True))
        if clock.evaluations_left:
            return scores, excesses
        feasible = np.flatnonzero(violation(excesses) == 0)
        if len(feasible):
            self.search.offer(self.after(moves_of(feasible[scores[feasible].argmin()])))
        raise Spent
