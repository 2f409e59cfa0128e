"""Repair of an infeasible plan, and descent to a local optimum, on samples of the neighbourhood."""

import math

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.heuristics.budgeting import LEAST_SAMPLE, sample_size
from selmaint_mp.heuristics.evaluation import evaluated, ranking
from selmaint_mp.heuristics.neighbourhood import Effects, Neighbourhood, violation
from selmaint_mp.search import Search

ROUNDING = 1e-12  # a smaller change of a score or a violation is no change
_PAIRED = 70  # moves on each side of a pair, so that a step tries at most 4,900 pairs
_STEPS_PER_ENTRY = 20  # a descent is bounded, since rounding could let two plans alternate
_LEAST_SLACK = 0.05  # added to what is left of a resource, so that a full one has a finite weight
_MAX_SHIFTED = 5000  # entries of a schedule; shifts are evaluated whole, which costs too much above
_RECORD_AT = 1.05  # times the evaluations at the last record, which suits a logarithmic axis
_GROUPS_PER_MOVE = 4  # a step changes at most one group in so many, and so skips the poor moves
_RUN_LENGTHS = 6  # that are tried of a run of moves, where evaluations are scarce
_SHIFT_EVERY = 8  # samples; shifts are tried at least so often, since no move can close a break
_PAIR_SHARE = 0.25  # of a step's sample, in pairs of moves, of which few gain
_SAVING_MOVES = 8  # that are looked at to pay for each gaining move
_UNBLOCKING = 0.3  # added to the share of moves that a limit blocks, so that every limit counts
_NO_MOVES = np.zeros(0, dtype=int)


def improve(near: Neighbourhood, vector: Ints, repair: bool = True, descend: bool = True) -> Ints:
    """Repair a plan, improve it while any move or exchange does, and offer the outcome."""
    near.search.clock.check()
    near.go_to(vector)
    try:
        _Descent(near).run(repair, descend)
    finally:
        near.search.offer(near.vector)
    return near.vector.copy()


class _Descent:
    """First improvement: a step evaluates a sample, and moves on as soon as anything is better.

    Moves are ranked by their known effects. Every combination of them is evaluated and counted.
    """

    def __init__(self, near: Neighbourhood) -> None:
        self.near, self.search = near, near.search
        self.sample = sample_size(near)
        self.most_moves = max(1, len(near.space.groups) // _GROUPS_PER_MOVE)
        self.exchanged = self.most_moves  # gaining moves that the next exchange starts with

    def run(self, repair: bool, descend: bool) -> None:
        near, idle_windows, clock = self.near, 0, self.search.clock
        shifted_at = clock.evaluations
        shift_every = _SHIFT_EVERY * max(self.sample, 2 * near.space.periods)
        for _ in range(_STEPS_PER_ENTRY * len(near.vector)):
            effects = near.scan(self.sample)
            infeasible = violation(near.excess) > 0
            if not infeasible and near.score < self.search.score and _record_is_due(self.search):
                self.search.offer(near.vector)
            if not (repair if infeasible else descend):
                return
            if clock.evaluations > shifted_at + shift_every:
                if self._shift():
                    continue
                shifted_at = clock.evaluations
            moves = self._repair(effects) if infeasible else self._gain(effects)
            if len(moves):
                near.go_to(near.after(moves))
                self.sample, idle_windows = max(sample_size(near), self.sample / 2), 0
            elif not near.exhausted:
                self.sample *= 2
            elif (idle_windows := idle_windows + 1) < near.windows:
                near.go_to(near.vector)
            elif not self._shift():
                return

    def _repair(self, effects: Effects) -> Ints:
        """Return moves that lower the violation, or none."""
        excess = self.near.excess
        left = violation(excess + effects.excess)
        run = self._relieving(effects, violation(excess) - left, self.most_moves)
        if len(found := self._best_run(run)):
            return found
        closest = effects.moves[smallest(left, left < np.inf, self._pair_side)]
        return self._best_pair(closest, closest)

    def _gain(self, effects: Effects) -> Ints:
        """Return moves that lower the score within the limits, or none."""
        gains = effects.score < -ROUNDING * abs(self.near.score)
        if not gains.any():
            return _NO_MOVES
        over = self.near.excess + effects.excess[gains] > 0
        fits = gains.copy()
        fits[gains] = ~over.any(axis=1)
        # A resource counts for more the less of it is left, and the more moves it blocks.
        weight = 1 / (_LEAST_SLACK - self.near.excess)
        if not fits.any():
            weight *= over.mean(axis=0) + _UNBLOCKING
        taken = effects.excess @ weight
        price = effects.score / np.maximum(np.abs(taken), ROUNDING)
        spend = np.where(taken > 0, price, effects.score / ROUNDING)
        if self.exchanged > 1 or not fits.any():
            found = self._exchange(effects, self._run(effects, spend, gains, self.exchanged))
            if len(found):
                return found
        if len(found := self._best_run(self._run(effects, spend, fits, self.most_moves))):
            return found
        first = smallest(spend, gains, self._pair_side)
        second = smallest(price, ~gains & (taken < 0), self._pair_side)
        return self._best_pair(effects.moves[first], effects.moves[second])

    def _exchange(self, effects: Effects, spent: Ints) -> Ints:
        """Make some gaining moves whatever they use, then the cheapest ones that pay that back."""
        near = self.near
        scores, excesses = near.evaluate_runs(spent, np.array([len(spent)]))
        found = spent if self._best(scores, violation(excesses)) is not None else _NO_MOVES
        if (debt := violation(excesses[0])) > 0:
            relief = debt - violation(excesses[0] + effects.excess)
            relief[np.isin(near.group[effects.moves], near.group[spent])] = 0
            saved = self._relieving(effects, relief, _SAVING_MOVES * self.most_moves)
            repaid = np.cumsum(relief[np.searchsorted(effects.moves, saved)])
            enough = 1 + int(np.searchsorted(repaid, debt))
            if enough <= len(saved):
                run = np.append(spent, saved[: 2 * enough + 1])
                found = self._best_run(run, len(spent) + enough)
        doubled, halved = min(2 * len(spent), self.most_moves), math.ceil(len(spent) / 2)
        self.exchanged = doubled if len(found) else halved
        return found

    def _relieving(self, effects: Effects, relief: Floats, count: int) -> Ints:
        """Return a run of the moves that remove the most violation for their loss of score."""
        price = effects.score / np.maximum(relief, ROUNDING)
        return self._run(
            effects, np.where(effects.score < 0, -relief, price), relief > ROUNDING, count
        )

    def _run(self, effects: Effects, keys: Floats, allowed: Bools, count: int) -> Ints:
        """Return the allowed moves with the smallest keys, in order, and one for each group."""
        moves = effects.moves[smallest(keys, allowed, count)]
        return moves[np.sort(np.unique(self.near.group[moves], return_index=True)[1])]

    def _best_run(self, run: Ints, shortest: int = 1) -> Ints:
        """Return the best beginning of a run of moves, if it improves the plan."""
        if len(run) == 0 or (len(run) == 1 and self.near.current[run].all()):
            return run
        lengths = np.arange(shortest, len(run) + 1)
        tried = max(_RUN_LENGTHS, self.sample / LEAST_SAMPLE)
        if len(lengths) > tried:
            places = np.geomspace(1, len(lengths), int(tried)).round().astype(int)
            lengths = lengths[np.unique(places) - 1]
        scores, excesses = self.near.evaluate_runs(run, lengths)
        best = self._best(scores, violation(excesses))
        if best is None and not self.near.current[run].all():
            self.near.evaluate(run)  # since what was remembered of them misled
        return _NO_MOVES if best is None else run[: lengths[best]]

    @property
    def _pair_side(self) -> int:
        return int(min(_PAIRED, math.sqrt(min(_PAIR_SHARE * self.sample, self.near.plans_at_once))))

    def _best_pair(self, first: Ints, second: Ints) -> Ints:
        """Return the best pair of moves in different groups, if it improves the plan."""
        a, b = np.nonzero(self.near.group[first][:, None] != self.near.group[second])
        pairs = np.column_stack((first[a], second[b]))
        scores, excesses = self.near.evaluate_pairs(pairs)
        best = self._best(scores, violation(excesses))
        return _NO_MOVES if best is None else pairs[best]

    def _best(self, scores: Floats, violations: Floats) -> int | None:
        """Return the place of the best of some plans, if it beats the present one."""
        score, now = self.near.score, violation(self.near.excess)
        gains = (violations == 0) & (scores < score - ROUNDING * abs(score))
        found = np.flatnonzero((violations < now - ROUNDING) if now > 0 else gains)
        return int(found[ranking(scores[found], violations[found])[0]]) if len(found) else None

    def _shift(self) -> bool:
        """In a schedule, move or drop all the actions of one break together, if that is better."""
        periods = self.near.space.periods
        grid = self.near.vector.reshape(-1, periods)
        if periods == 1 or not grid.any() or grid.size > _MAX_SHIFTED:
            return False
        vectors = _shifted(grid)
        best = self._best(*evaluated(self.search, vectors))
        if best is not None:
            self.near.go_to(vectors[best])
        return best is not None


def _shifted(grid: Ints) -> Ints:
    """Return the plans in which one break's actions are dropped, or join a nearby break."""
    plans, periods = [], grid.shape[1]
    for t in np.flatnonzero(grid.any(axis=0)).tolist():
        without = grid.copy()
        without[:, t] = 0
        plans.append(without)
        for other in (t - 2, t - 1, t + 1, t + 2):
            if 0 <= other < periods:
                plans.append(without.copy())
                plans[-1][:, other] = np.maximum(grid[:, t], grid[:, other])
    return np.reshape(plans, (len(plans), -1))


def _record_is_due(search: Search) -> bool:
    """Plans are offered now and then, so that the history shows a descent and not just its end."""
    last = search.history[-1].evaluations if search.history else 0
    return search.clock.evaluations >= _RECORD_AT * last


def smallest(keys: Floats, allowed: Bools, n: int) -> Ints:
    """Return up to n allowed positions, in order of their keys."""
    positions = np.flatnonzero(allowed)
    if len(positions) > n:
        positions = positions[np.argpartition(keys[positions], n)[:n]]
    return positions[np.argsort(keys[positions], kind="stable")]
