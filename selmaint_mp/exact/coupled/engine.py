"""Which spaces the engine for crews and set-ups takes."""

from selmaint_mp.features.crews.term import Workloads
from selmaint_mp.features.setups.term import Charges
from selmaint_mp.spaces.coupled import Coupled
from selmaint_mp.spaces.table import Table


def is_linear(space: Coupled) -> bool:
    """Whether the subsystems' losses add up, and the only terms are crews and charges."""
    known = all(type(term) in (Workloads, Charges) for term in space.terms)
    return known and type(space.table) is Table and space.table.mixture is None
