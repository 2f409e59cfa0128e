"""The side variables and rows of a single break's crews, set-ups, confidence and random mission.

Every plan meets each of these rows. A row that only keeps a variable from being too large is left
out unless some rule rewards that variable.
"""

import math

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Ints, owners
from selmaint_mp.certificates.checker.decomposition.builder import SLACK, Builder, common_step
from selmaint_mp.certificates.checker.decomposition.curves import Deviation, MeanLoss
from selmaint_mp.certificates.checker.quantities import BreakQuantities
from selmaint_mp.features.crews.fields import TIME
from selmaint_mp.spaces.coupled import NO_CREW, Coupled
from selmaint_mp.spaces.space import DEAD

_WHOLE = 1e-14  # the share by which a job's time may differ from its multiple of the unit


def add_features(builder: Builder, named: BreakQuantities, part: Ints, whole_jobs: bool) -> None:
    """`part` is the block of the form that each option belongs to."""
    table, weights = named.table, builder.weights
    builder.on_options.add_matrix(weights["choose"])
    builder.on_options.add_matrix(weights["use"] @ sparse.csr_array(table.use.T))
    if table.mixture is None:
        builder.on_levels.add_matrix(weights["loss"])
    elif weights["loss"].nnz:
        _add_mean_loss(builder, MeanLoss(table.mixture), DEAD * len(table.blocks))
    if named.reserves:
        _add_deviations(builder, named)
    due = _add_charges(builder, named, part) if named.charges else None
    if named.crews:
        count = len(named.crews.names)  # where there are charges, the first are the hires
        hired = builder.variables(count, 1.0) if due is None else due[:count]
        _add_crews(builder, named, hired, whole_jobs)


def _add_mean_loss(builder: Builder, mean: MeanLoss, most: float) -> None:
    levels = np.arange(len(mean.probabilities))
    curve = builder.curve(mean, len(levels), most, builder.weights["loss"])
    builder.on_levels.add(curve.at_least, levels, 1.0)
    builder.on_levels.add(curve.at_most, levels, -1.0)
    row = builder.rows(1)  # a mean is no less than the sum of each block's least loss
    builder.on_mildest.add(row, 0, 1.0)
    builder.on_variables.add(row, curve.value, -1.0)


def _add_deviations(builder: Builder, named: BreakQuantities) -> None:
    assert named.reserves is not None and named.reserves.used is None
    for j, variances in enumerate(named.reserves.variances.T):
        if (weights := builder.weights["deviation"][:, [j]]).nnz:
            function = Deviation(float(named.reserves.limit_variances[j]))
            curve = builder.curve(function, 1, math.fsum(variances) * (1 + SLACK), weights)
            options = np.flatnonzero(variances)
            builder.on_options.add(curve.at_least, options, variances[options])
            builder.on_options.add(curve.at_most, options, -variances[options])


def _is_rewarded(builder: Builder, *kinds: str) -> bool:
    found = (builder.weights.get(kind) for kind in ("use", *kinds))
    return any(weights is not None and weights.data.min(initial=0) < 0 for weights in found)


def _add_charges(builder: Builder, named: BreakQuantities, part: Ints) -> Ints:
    """Return z for each charge. For a set-up, [a block's pattern calls for it] <= z <= [calls]."""
    charges, space = named.charges, named.space
    assert charges is not None and isinstance(space, Coupled)
    due = builder.variables(len(charges.names), 1.0, integer=True, decision=True)
    by_use = builder.weights["use"] @ sparse.csr_array(charges.use.T)
    builder.on_variables.add_matrix(builder.weights["due"] + by_use, due)
    setups = np.flatnonzero([kind == "setup" for kind, _ in charges.names])
    option, setup = charges.counters[space.choices.of_option[:-1]][:, setups].nonzero()
    ties, tie = np.unique(np.column_stack((setup, part[option])), axis=0, return_inverse=True)
    rows = builder.rows(len(ties))
    builder.capped += rows.tolist()
    builder.on_options.add(rows[tie], option, 1.0)
    builder.on_variables.add(rows, due[setups[ties[:, 0]]], -1.0)
    if _is_rewarded(builder, "due"):
        rows = builder.rows(len(setups))
        builder.on_variables.add(rows, due[setups], 1.0)
        builder.on_options.add(rows[setup], option, -1.0)
    return due


def _add_crews(builder: Builder, named: BreakQuantities, hired: Ints, whole_jobs: bool) -> None:
    """Count each crew's work in the actions' own time, in whole units where the times allow it.

    A *pool* holds the jobs that the same crews can do, and each of those crews has a share of its
    work. A job that is kept whole is a pool of its own, whose shares are 1 or 0 times its size.
    """
    crews, space, table, weights = named.crews, named.space, named.table, builder.weights
    assert crews is not None and isinstance(space, Coupled)
    is_job, times = space.choices.crew != NO_CREW, table.use[:, list(table.labels).index(TIME)]
    option, crew, count = space.choices.option[is_job], space.choices.crew[is_job], len(hired)
    pace, unit = np.ones(count), common_step(times, _WHOLE)
    pace[crew] = crews.counters.sum(axis=1)[is_job] / times[option]
    size = np.rint(times / unit) if unit else times
    work = builder.variables(count, math.fsum(size) * (1 + SLACK), integer=bool(unit))
    by_load = weights["crew_load"] + weights["use"] @ sparse.csr_array(crews.rates.T)
    builder.on_variables.add_matrix(by_load @ sparse.diags_array(pace * (unit or 1)), work)

    able, is_whole = np.zeros((len(size), count), dtype=bool), np.full(len(size), whole_jobs)
    able[option, crew] = True
    is_whole[option[weights["assign"].indices]] = True
    pooled, whole = np.flatnonzero(able.any(axis=1) & ~is_whole), np.flatnonzero(is_whole[option])
    serves, pool = np.unique(able[pooled], axis=0, return_inverse=True)
    share_pool, share_crew = np.nonzero(serves)
    shares = builder.variables(len(share_pool), math.inf)
    done = builder.variables(len(whole), 1.0, integer=True, decision=True)
    builder.on_variables.add_matrix(weights["assign"][:, whole], done)
    is_rewarded = _is_rewarded(builder, "crew_load", "due")
    for sign in (1.0, -1.0) if is_rewarded else (1.0,):
        rows = builder.rows(len(serves))  # [a pool's jobs] = [its shares]
        builder.on_options.add(rows[pool], pooled, sign * size[pooled])
        builder.on_variables.add(rows[share_pool], shares, -sign)
        rows = builder.rows(count)  # [a crew's shares and whole jobs] = [its work]
        builder.on_variables.add(rows[share_crew], shares, sign)
        builder.on_variables.add(rows[crew[whole]], done, sign * size[option[whole]])
        builder.on_variables.add(rows, work, -sign)
    jobs, job = np.unique(option[whole], return_inverse=True)
    for sign in (1.0, -1.0):  # [a whole job is chosen] = [some crew does it]
        rows = builder.rows(len(jobs))
        builder.on_options.add(rows, jobs, sign)
        builder.on_variables.add(rows[job], done, -sign)

    idle, rows = builder.variables(count, 1.0), builder.rows(count, side=-1.0)  # 1 − hired
    builder.on_variables.add(rows, [idle, hired], -1.0)
    builder.on_variables.add(builder.rows(count, switch=idle), work, 1.0)
    pairs = np.column_stack((crew[whole], owners(table.start)[option[whole]]))
    ties, tie = np.unique(pairs, axis=0, return_inverse=True)
    rows = builder.rows(len(ties))  # [a crew works on a component] <= [it is hired]
    builder.on_variables.add(rows[tie], done, 1.0)
    builder.on_variables.add(rows, hired[ties[:, 0]], -1.0)
    if is_rewarded:  # [the shortest job] · [hired] <= [work]
        rows = builder.rows(count)
        builder.on_variables.add(rows, hired, size[option].min() if len(option) else 1.0)
        builder.on_variables.add(rows, work, -1.0)
