"""The exact route for a network: list each subsystem's patterns, merge, and search."""

import math
from dataclasses import replace

import numpy as np

from selmaint_mp.exact.decomposition.knapsack_route import solve_table
from selmaint_mp.exact.kernels.mesh import branch_and_bound as one_diagram
from selmaint_mp.exact.kernels.mesh.parts import Network, resources_of, subsystem_parts
from selmaint_mp.exact.network import in_series
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.reliability.diagrams import Diagram
from selmaint_mp.search import Search
from selmaint_mp.spaces.network_table import NetworkTable

_FEW_IN_SERIES = 8
"""Up to this many subsystems outside the largest network, one diagram serves the whole system.
With more, prices settle each network's share of the limits, and a knapsack is quicker."""


def _loss_matters(table: NetworkTable) -> bool:
    return bool(table.structure.networks) and max(table.active) >= table.resources


def suits_one_diagram(table: NetworkTable) -> bool:
    largest = max((len(own.order) for own in table.structure.networks), default=0)
    return _loss_matters(table) and len(table.blocks) - largest <= _FEW_IN_SERIES


def solve_network(search: Search, table: NetworkTable, solver: Solver) -> bool:
    """Raise the search's bound until it closes. Return True if no plan has a finite score."""
    parts, structure = subsystem_parts(table, search.clock), table.structure
    search.statistics["patterns"] = sum(len(part.loss) for part in parts)
    search.statistics["diagram_nodes"] = structure.nodes
    if not all(len(part.loss) for part in parts):
        return True

    if not _loss_matters(table):
        shown = [replace(part, loss=table.shown(part.loss)) for part in parts]
        return solve_table(search, in_series.PartLister(table, shown), solver)

    if math.isinf(structure.loss(np.array([part.loss.min() for part in parts]))):
        return True

    def reduced(diagram: Diagram) -> Network:
        return Network.of(diagram, parts).reduced(resources_of(table))

    if suits_one_diagram(table):
        return one_diagram.close(search, table, reduced(structure.whole))
    series = [parts[subsystem] for subsystem in structure.series.tolist()]
    networks = list(map(reduced, structure.networks))
    return solve_table(
        search, in_series.NetworkLister(table, series, networks, search.clock), solver
    )
