"""Weights for the sums of the argument `crews`, which linear programmes propose."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.claim import Numbers
from selmaint_mp.certificates.checker.crew_prices import CrewPriceProof
from selmaint_mp.certificates.checker.crews import Calls, Part, WeightedSum
from selmaint_mp.clock import Clock
from selmaint_mp.exact.coupled.pattern_program import PatternProgram, Pooling
from selmaint_mp.exact.coupled.pricing import Pricer
from selmaint_mp.features.crews.jobs import Jobs
from selmaint_mp.features.crews.term import Workloads
from selmaint_mp.spaces.coupled import NO_CREW, Coupled

_JUST_UNDER = 1 - 1e-13  # so that a job of a whole number of units has as many grains
_FINE = 2.0**-40  # of the longest job, where the times have no common unit
_BROKEN = 1e-9  # of a limit, which is well above the checker's margins


@dataclass(frozen=True)
class Sharing:
    """A plan's jobs, shared out in fractions so that the limits are passed as little as can be."""

    broken: bool
    sum: WeightedSum  # which shows it, if they are passed
    charges: Floats
    choices: Floats


def grains_of(space: Coupled) -> tuple[Numbers, float]:
    """Return each crew's grain, and how many of them make a unit of the engine's sizes."""
    crews, size = space.term(Workloads), Jobs.of(space).size
    if crews is None:
        return (), 1.0
    per_unit = 1.0 if not (size % 1).any() else 1 / (_FINE * size.max())
    own, grains = space.choices.crew != NO_CREW, np.ones(len(crews.names))
    times = crews.counters.sum(axis=1)[own] / size[space.choices.option[own]]
    grains[space.choices.crew[own]] = times / per_unit * _JUST_UNDER
    return tuple(grains.tolist()), per_unit


def _calls(part: Part, pairs: Ints, weights: Floats) -> Calls:
    """Return the calls with their weights, but for the charges that are decided."""
    used = (weights > 0) & ~(part.due | part.spared)[pairs[:, 0]]
    return tuple(zip(*pairs[used].T.tolist(), weights[used].tolist(), strict=True))


def _weighted(part: Part, for_use: Floats, for_crews: Floats, calls: Calls = ()) -> WeightedSum:
    """Return a sum, with no weight on what has no limit."""
    limited = np.isfinite(part.crews.caps) if part.crews else 0
    return WeightedSum(
        resources=tuple((for_use * np.isfinite(part.caps)).tolist()),
        crews=tuple((for_crews * limited).tolist()),
        calls=calls,
    )


class WholeRelaxation:
    """The engine's relaxation, for subsystems in series. It heeds the charges, not the choices."""

    def __init__(self, space: Coupled, clock: Clock) -> None:
        self.program = PatternProgram(space, Pooling.BY_SKILL, clock, for_proof=True)
        self.pricer, (self.grains, self.per_unit) = Pricer(self.program), grains_of(space)

    def solve(self, part: Part, clock: Clock) -> tuple[float, CrewPriceProof, Floats]:
        """Return a bound on the score, the argument for it, and the value of each charge."""
        program, table = self.program, self.program.table
        lower, upper = (
            np.zeros(len(program.cost), dtype=bool),
            np.ones(len(program.cost), dtype=bool),
        )
        lower[program.charges], upper[program.charges] = part.due, ~part.spared
        priced = self.pricer.price(clock, (lower, upper))
        limits, crews, ties = (priced.prices[program.rows[n]] for n in ("limits", "crews", "ties"))
        weights = table.in_full(np.append(1.0, limits))
        argument = CrewPriceProof(
            grains=self.grains,
            sum=_weighted(part, weights[:-1], crews / self.per_unit),
            loss=weights[-1] if np.isfinite(part.all_caps[-1]) else 0.0,
            block_calls=_calls(part, program.ties, ties),
        )
        return priced.bound, argument, priced.mix[program.charges]


def share_out(part: Part, options: Ints, grains: Numbers) -> Sharing:
    space, charges = part.space, len(part.due)
    own = np.flatnonzero(part.allowed & np.isin(space.choices.option, options))
    component, crew = space.choices.component[own], space.choices.crew[own]
    jobs, times = part.grains_of_work(grains)
    loads = (crew == np.arange(len(times))[:, None]) * jobs[own]
    hired = np.eye(len(times), charges) * np.where(np.isinf(times), 0, times)[:, None]
    sides = np.concatenate((part.caps, times))
    limited = np.isfinite(sides)
    scale = np.where(limited & (sides > 0), sides, 1.0)
    limits = np.block([[space.running_use[own].T, part.charge_use.T], [loads, -hired]])
    limits = np.column_stack((limits / scale[:, None], -np.ones(len(sides)))) * limited[:, None]
    sides[len(part.caps) :] *= 1 if part.charges is None else np.isinf(times)
    sides = np.where(limited, sides / scale, 0)

    caller, charge = part.charges.counters[own].nonzero() if part.charges else (own[:0], own[:0])
    pairs, row = np.unique(
        np.column_stack((charge, component[caller])), axis=0, return_inverse=True
    )
    ties = sparse.lil_array((len(pairs), limits.shape[1]))
    ties[row, caller], ties[np.arange(len(pairs)), len(own) + pairs[:, 0]] = 1, -1
    one_each = (np.ones(len(own)), (component, np.arange(len(own))))
    found = linprog(
        np.eye(1, limits.shape[1], limits.shape[1] - 1)[0],
        A_ub=sparse.vstack((sparse.csr_array(limits), ties)),
        b_ub=np.append(sides, np.zeros(len(pairs))),
        A_eq=sparse.csr_array(one_each, shape=(len(options), limits.shape[1])),
        b_eq=np.ones(len(options)),
        bounds=[
            *[(0, None)] * len(own),
            *zip(1 * part.due, 1 * ~part.spared, strict=True),
            (0, None),
        ],
    )
    if not found.success:
        raise Unproved("a plan's jobs could not be shared out")
    weights = np.maximum(-found.ineqlin.marginals, 0)
    for_use, for_crews = np.split(weights[: len(sides)] / scale, [len(part.caps)])
    shares = np.zeros(len(part.allowed))
    shares[own] = found.x[: len(own)]
    weighted = _weighted(part, for_use, for_crews, _calls(part, pairs, weights[len(sides) :]))
    return Sharing(found.fun > _BROKEN, weighted, found.x[len(own) : -1], shares)
