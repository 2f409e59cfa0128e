"""Giving whole jobs to crews so that each works just as long as it would if jobs could be split.

With a dozen jobs for each crew there are usually many such assignments. Two crews at a time trade
the jobs that both can do, and a subset sum says exactly which loads those can make.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.exact.solvers.highs_runs import linear_programme
from selmaint_mp.features.crews.jobs import Jobs
from selmaint_mp.spaces.coupled import NO_CREW

_FINEST = 200_000  # units in the longest job, past which subset sums would be slow
_JOBS_TRADED = 60  # at once, which make nearly every sum in their range
_TRADES_PER_CREW = 60


def _split_work(
    size: Floats, able: Bools, capacity: Floats, price: Floats
) -> tuple[Ints, Floats] | None:
    """Return each job's pool, and the cheapest work of each pool for each crew, if any fits."""
    serves, pool = np.unique(able, axis=0, return_inverse=True)
    rows, crews = np.nonzero(serves)
    if not serves.any(axis=1).all():
        return None
    ones, columns = np.ones(len(rows)), np.arange(len(rows))
    by_crew = sparse.csr_array((ones, (crews, columns)), shape=(len(capacity), len(rows)))
    by_pool, needed = sparse.csr_array((ones, (rows, columns))), np.bincount(pool, size)
    found = linear_programme(
        price[crews] / (price.max() or 1.0),
        sparse.vstack((by_crew, by_pool)),
        (np.append(np.zeros(len(capacity)), needed), np.append(capacity, needed)),
        (0 * ones, np.inf * ones),
    )
    if found is None:
        return None
    work = np.zeros(serves.shape)
    work[rows, crews] = found.values
    return pool, work


def _nearest_subset(sizes: list[int], wanted: int) -> list[bool]:
    """Return which sizes make the largest sum that is at most `wanted`, or else none."""
    sums, within = [1], (2 << max(wanted, 0)) - 1  # bit n is set if n is a sum
    for size in sizes:
        sums.append((sums[-1] | sums[-1] << size) & within)
    left, taken = sums[-1].bit_length() - 1, []
    for size, before in zip(reversed(sizes), reversed(sums[:-1]), strict=True):
        taken.append(not before >> left & 1)
        left -= size * taken[-1]
    return taken[::-1]


class _Packing:
    def __init__(self, size: Ints, able: Bools, pool: Ints, work: Floats) -> None:
        self.size, self.able, self.rng = size, able, np.random.default_rng(0)
        self.crew = np.zeros(len(size), dtype=np.int64)
        self.wanted = np.rint(work.sum(axis=0)).astype(np.int64)
        left = np.where(work > 0, work, -np.inf)
        for job in np.argsort(-size).tolist():
            self.crew[job] = left[pool[job]].argmax()
            left[pool[job], self.crew[job]] -= size[job]

    @property
    def over(self) -> Ints:
        return np.bincount(self.crew, self.size, len(self.wanted)).astype(np.int64) - self.wanted

    def trade(self) -> None:
        """Bring a crew that works too long down to its load, at the expense of another."""
        over, crew = self.over, self.crew
        giver = self.rng.choice(np.flatnonzero(over > 0))
        partners = self.able[crew == giver].any(axis=0)
        partners[giver] = False
        short = partners & (over < 0)
        # Where no partner is short, or now and then anyway, the excess moves on to a third crew.
        partners = short if short.any() and self.rng.random() < 0.7 else partners
        if not partners.any():
            return
        taker = self.rng.choice(np.flatnonzero(partners))
        shared = ((crew == giver) | (crew == taker)) & self.able[:, giver] & self.able[:, taker]
        jobs = self.rng.permutation(np.flatnonzero(shared))[:_JOBS_TRADED]
        held = int(self.size[jobs][crew[jobs] == giver].sum())
        stays = np.array(_nearest_subset(self.size[jobs].tolist(), held - int(over[giver])))
        change = int(self.size[jobs][stays].sum()) - held
        after = max(over[giver] + change, 0) + max(over[taker] - change, 0)
        if after <= over[giver] + max(over[taker], 0):
            crew[jobs] = np.where(stays, giver, taker)


def packings(jobs: Jobs, options: Ints, able: Bools, price: Floats, clock: Clock) -> Iterator[Ints]:
    """Yield crews for a plan's options, each time nearer to the cheapest split of the work.

    `able` says which crews may do each option, and `price` is that of a unit of each crew's work.
    """
    with_job, crews = np.flatnonzero(jobs.size[options]), np.full(len(options), NO_CREW)
    if not len(with_job):
        yield crews
        return
    size, able, capacity = jobs.size[options[with_job]], able[options[with_job]], jobs.capacity
    if size.max() > _FINEST or (size % 1).any():
        size, capacity = np.ceil(size * (_FINEST / size.max())), capacity * (_FINEST / size.max())
    split = _split_work(size, able, np.floor(capacity), price)
    if split is None:
        return
    packing, least = _Packing(size.astype(np.int64), able, *split), np.inf
    for _ in range(_TRADES_PER_CREW * len(capacity)):
        excess = np.maximum(packing.over, 0).sum()
        if excess < least:
            least, crews[with_job] = excess, packing.crew
            yield crews.copy()
        if not excess or clock.expired:
            return
        packing.trade()
