"""The columns of a pattern program that price well, as a program for a solver."""

import math
from itertools import pairwise

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.exact.coupled.pattern_program import PatternProgram
from selmaint_mp.exact.coupled.pricing import Priced
from selmaint_mp.exact.solvers.program import Affine, LinearRow, Program, total
from selmaint_mp.exact.solvers.tightening import Tightening
from selmaint_mp.spaces.coupled import NO_CREW
from selmaint_mp.spaces.use_terms import Charges


class CoreModel(Tightening):
    """Holds the solutions that may cost less than `threshold`. Others cost at least `outside`."""

    def __init__(self, whole: PatternProgram, priced: Priced, threshold: float) -> None:
        self.whole = whole
        self._jobs_kept_whole: list[tuple[int, int]] = []  # (option, crew) of each added column
        self._done_once: dict[int, Affine] = {}  # by option: those columns, less its patterns
        if_changed = priced.bound + np.abs(priced.reduced)
        settled = (if_changed >= threshold) & (priced.reduced != 0) & (priced.mix % 1 == 0)
        settled[whole.shares] &= not whole.pooled
        self.outside = float(if_changed[settled].min(initial=math.inf))
        kept = ~(settled & (priced.reduced > 0))
        kept[whole.shares] &= self._pools_in_use(kept)[whole.share_pool]
        self.columns = np.flatnonzero(kept)

        program, is_whole = Program(), np.ones(len(kept), dtype=bool)
        is_whole[whole.shares] = not whole.pooled
        for j in self.columns.tolist():
            program.column(float(settled[j]), 1.0, whole=bool(is_whole[j]))
        segments = np.searchsorted(self.columns, whole.start)
        for first, last in pairwise(segments.tolist()):
            program.rows.append(LinearRow(total(list(range(first, last))), 1.0, 1.0))
        matrix = whole.matrix[:, self.columns].tocsr()
        columns, weights = matrix.indices.tolist(), matrix.data.tolist()
        for (a, b), side in zip(
            pairwise(matrix.indptr.tolist()), whole.sides.tolist(), strict=True
        ):
            if a < b:
                program.rows.append(LinearRow(Affine(columns[a:b], weights[a:b]), -math.inf, side))
        every = list(range(len(self.columns)))
        program.objective = Affine(every, whole.cost[self.columns].tolist(), whole.table.offset)
        super().__init__(program, segments)

    def _pools_in_use(self, kept: Bools) -> Bools:
        whole = self.whole
        return (
            whole.matrix[whole.rows["pools"], : whole.shares.start] @ kept[: whole.shares.start] > 0
        )

    def keep_whole(self, share: int) -> None:
        """Let one share of a pool hold whole jobs only, which every plan's share does."""
        whole, program = self.whole, self.program
        holders = whole.holds[self.columns[: self.segments[-1]]].tocsc()
        in_pool = (whole.pool == whole.share_pool[share]) & (np.diff(holders.indptr) > 0)
        in_pool &= whole.jobs.able[:, whole.share_crew[share]]
        if not in_pool.any():
            return
        column = int(np.searchsorted(self.columns, whole.shares.start + share))
        work = Affine([column], [-float(whole.share_size[share])])
        for option in np.flatnonzero(in_pool).tolist():
            done = total([program.binary()])
            work.add(done, float(whole.jobs.size[option]))
            if option not in self._done_once:
                patterns = holders.indices[holders.indptr[option] : holders.indptr[option + 1]]
                self._done_once[option] = Affine().add(total(patterns.tolist()), -1)
                program.rows.append(LinearRow(self._done_once[option], -math.inf, 0.0))
            self._done_once[option].add(done)
            self._jobs_kept_whole.append((option, int(whole.share_crew[share])))
        program.rows.append(LinearRow(work, 0.0, 0.0))

    def able(self) -> Bools:
        """Return who may do each option's job, once the last solution's whole jobs are placed."""
        able, placed = self.whole.jobs.able.copy(), self.solution[len(self.columns) :] > 0.5
        for (option, crew), is_placed in zip(self._jobs_kept_whole, placed, strict=True):
            able[option] &= (np.arange(able.shape[1]) == crew) == is_placed
        return able

    def size(self) -> dict[str, int]:
        return {"variables": len(self.program.lower), "constraints": len(self.program.rows)}

    def last(self, part: slice) -> Floats:
        """Return the last solution's values of the shares or the charges."""
        values = np.zeros(len(self.whole.cost))
        values[self.columns] = self.solution[: len(self.columns)]
        return values[part]

    def options(self) -> Ints:
        """Return each component's option in the last solution."""
        return self.whole.options_of(self.columns[self._taken()])

    def plan_of(self, taken: Ints) -> Ints:
        whole, space = self.whole, self.whole.space
        options = whole.options_of(self.columns[taken])
        crew_of = np.full(whole.pool.max() + 2, NO_CREW)
        done = self.last(whole.shares) > 0.5
        crew_of[whole.share_pool[done]] = whole.share_crew[done]
        return space.choices.find(options, crew_of[whole.pool[options]]) - space.start[:-1]

    def _ones(self, vector: Ints) -> Floats:
        """Return the value of every column of the whole program at a plan."""
        whole, space = self.whole, self.whole.space
        rows = vector + space.start[:-1]
        options, crews = space.choices.option[rows], space.choices.crew[rows]
        taken = np.bincount(options, minlength=len(whole.pool))
        patterns = whole.holds @ taken == np.diff(whole.holds.indptr)
        work = np.zeros((whole.pool.max() + 2, len(whole.jobs.capacity) + 1))
        np.add.at(work, (whole.pool[options], crews), whole.jobs.size[options])
        shares = work[whole.share_pool, whole.share_crew] / whole.share_size
        term = space.term(Charges)
        return np.concatenate(
            (patterns, shares, term.due(space.counts_of(term, vector)) if term else ())
        )

    def values_at(self, vector: Ints) -> Floats | None:
        every = self._ones(vector)
        values = every[self.columns]
        complete = values[: self.segments[-1]].sum() == len(self.segments) - 1
        held = np.count_nonzero(every[self.columns]) == np.count_nonzero(every)
        if not (complete and held) or (values < self.program.lower[: len(values)]).any():
            return None
        choices, rows = self.whole.space.choices, vector + self.whole.space.start[:-1]
        done = set(zip(choices.option[rows].tolist(), choices.crew[rows].tolist(), strict=True))
        return np.append(values, [job in done for job in self._jobs_kept_whole])

    def exclude(self, vector: Ints) -> None:
        """Rule out a plan's patterns together with its assignment, since another may fit."""
        ones = self._ones(vector)
        ones[self.whole.charges] = 0
        taken = np.flatnonzero(ones[self.columns]).tolist()
        self.excluded[vector.tobytes()] = row = LinearRow(total(taken), -math.inf, len(taken) - 1)
        self.program.rows.append(row)
