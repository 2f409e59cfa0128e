"""Which spaces the engine for crews and set-ups takes."""

from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.options import Options
from selmaint_mp.search import Search
from selmaint_mp.spaces.coupled import Coupled
from selmaint_mp.spaces.table import Table
from selmaint_mp.spaces.use_terms import Charges, Workloads


def is_linear(space: Coupled) -> bool:
    """Whether the subsystems' losses add up, and the only terms are crews and charges."""
    known = all(type(term) in (Workloads, Charges) for term in space.terms)
    return known and type(space.table) is Table and space.table.mixture is None


def by_patterns(search: Search, space: Coupled, options: Options) -> bool | None:
    """Return whether no plan has a finite score, or None if this engine cannot take the space."""
    if not is_linear(space):
        return None
    from selmaint_mp.exact.coupled.route import solve_coupled  # imports Pyomo, which is slow

    try:
        return solve_coupled(search, space, options.engine(nonlinear=False))
    except TooLargeError as error:
        search.note(f"Turned to the reference model: {error}.")
        return None
