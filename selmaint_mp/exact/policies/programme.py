"""An optimal policy from the linear programme in state-action frequencies."""

import numpy as np
from pyomo.core import Objective

from selmaint_mp.arrays import Floats, argleast, offsets
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.exact.policies.induction import Optimum, TablePolicy, optimal_policy
from selmaint_mp.exact.solvers import adapter
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.models import frequencies
from selmaint_mp.models.pieces import Model, assemble
from selmaint_mp.problems.adaptive import Adaptive
from selmaint_mp.spaces.policies.evaluation import value_on
from selmaint_mp.spaces.policies.grid import Grid
from selmaint_mp.spaces.policies.pairs import Listing

FORMULATION = "frequencies"
_SCALE = 1e4  # of the dearest mission in the solver's objective, well clear of its tolerances


def built(problem: Adaptive) -> tuple[Model, Listing]:
    listing = Listing(Grid(problem.process(), whole=False))
    return assemble(problem, FORMULATION, frequencies.pieces(), listing), listing


def optimum(model: Model, listing: Listing, solver: Solver, clock: Clock) -> Optimum:
    """Solve a model, which this changes. The policy takes each state's most frequent action."""
    grid, process = listing.grid, listing.grid.process
    model.objective.deactivate()
    model.scaled = Objective(expr=_SCALE / (process.worst_mission or 1.0) * model.objective.expr)
    if not adapter.run(model, solver, clock, 0.0, False, False).solved:
        raise Stopped
    found = np.array([variable.value or 0.0 for variable in model.frequency.values()])
    chosen, first = [], offsets([len(pairs.state) for pairs in listing.pairs])
    for t, pairs in enumerate(listing.pairs):
        start = offsets(np.bincount(pairs.state))
        chosen.append(pairs.action[argleast(-found[first[t] : first[t + 1]], start)])
    codes = [TablePolicy.codes_of(process, listing.actions[:, actions]) for actions in chosen]
    policy = TablePolicy(grid, codes, optimal_policy)
    return Optimum(policy, value_on(grid, policy, clock), _dual_bound(listing, clock), grid)


def _dual_bound(listing: Listing, clock: Clock) -> float:
    """Return the value of a feasible solution of the dual, which is found outside the solver.

    The dual has a variable for each state. Each is raised until one of its pairs' rows is tight.
    """
    process = listing.grid.process

    def raised(t: int, following: Floats | None) -> Floats:
        pairs = listing.pairs[t]
        most = pairs.use @ process.prices + process.failure_cost * pairs.failure
        if following is not None:
            most += process.discount * (pairs.transitions @ following)
        return np.minimum.reduceat(most, offsets(np.bincount(pairs.state))[:-1])

    values = None
    for t in reversed(range(len(listing.pairs))):
        values = raised(t, values)
    assert values is not None
    shift, ahead = 0.0, process.discount / (1 - process.discount) if not process.missions else 0
    while ahead:
        clock.check()
        change = raised(0, values) - values
        values, shift = values + change, ahead * change.min()
        if ahead * np.ptp(change) <= 1e-10 * values.max() or np.ptp(change) <= 1e-14 * values.max():
            break
    return float(values[listing.grid.start] + shift)
