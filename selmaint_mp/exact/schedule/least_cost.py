"""The least cost of a schedule, as a table whose options are whole sequences of actions."""

import numpy as np

from selmaint_mp.arrays import Ints
from selmaint_mp.exact.blocks.tangent_listing import TangentEnumerator
from selmaint_mp.exact.decomposition.knapsack_route import solve_table
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.search import Search, Verdict
from selmaint_mp.spaces.schedule import Schedule

_FIRST_GAP = 0.005  # of the bound; the optimum of a schedule is seldom nearer


def actions_of(sequences: list[Ints], options: Ints) -> Ints:
    """Return the entries of a plan, from the number of a sequence for each component."""
    return np.hstack([listed[options[..., i]] for i, listed in enumerate(sequences)]).astype(
        np.int64
    )


def least_cost(search: Search, schedule: Schedule, solver: Solver, by_solver: bool) -> None:
    """Work on a search until it closes. Raise `TooLargeError` if the sequences are too many."""
    listed = schedule.sequences(search.clock)
    if listed is None or schedule.hopeless:
        return search.prove_complete()
    table, sequences = listed

    def entries(group: int, options: Ints) -> Ints:
        return actions_of(sequences[table.groups[group] : table.groups[group + 1]], options)

    enumerator = TangentEnumerator(table, search.primal_bound, search.clock, _FIRST_GAP, entries)
    if solve_table(search, enumerator, solver, by_solver) is Verdict.NO_PLAN:
        search.prove_complete()
    return None
