"""Degradation as a continuous-time Markov chain (Pandey 2014, Eq. 5.10)."""

import numpy as np

from selmaint_mp.arrays import Floats


def transition_probabilities(rates: Floats, time: float) -> Floats:
    """Return P[..., from, to] after `time`, for stacked strictly lower-triangular rate matrices.

    This is uniformisation with squaring, not a general matrix exponential. It adds only positive
    terms, so a probability of 1e-15 is as accurate, relative to its size, as one of 0.5.
    """
    n = rates.shape[-1]
    leaving, identity = rates.sum(axis=-1), np.eye(n)
    fastest = float(leaving.max())
    halvings = max(0, int(np.ceil(np.log2(max(fastest * time, 1e-300)))) + 1)
    step = time / 2**halvings
    jumps = (rates + (fastest - leaving)[..., None] * identity) * step
    term = total = np.broadcast_to(identity, rates.shape)
    for k in range(1, n + 18):
        term = term @ jumps / k
        total = total + term
    total = total * np.exp(-fastest * step)
    diagonal = np.arange(n)
    for _ in range(halvings):
        total, step = total @ total, 2 * step
        total[..., diagonal, diagonal] = np.exp(-leaving * step)  # known, so errors cannot grow
    return total
