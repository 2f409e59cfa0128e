"""Solving a single break whose subsystems form a network, or have floors of their own."""

from typing import NoReturn

import numpy as np

from selmaint_mp.errors import InputError
from selmaint_mp.exact.network.route import solve_network
from selmaint_mp.exact.options import Options
from selmaint_mp.exact.table.strategy import SingleBreakStrategy
from selmaint_mp.search import Search
from selmaint_mp.spaces.network_table import NetworkTable


def _table(search: Search) -> NetworkTable:
    assert isinstance(search.space, NetworkTable)
    return search.space


class NetworkStrategy(SingleBreakStrategy):
    def _close(self, search: Search, formulation: str | None, options: Options) -> bool:
        if formulation or options.by_solver:
            raise InputError("structure: only the method auto solves it exactly")
        search.statistics["method"] = "diagram"
        return solve_network(search, _table(search), options.engine(nonlinear=False))

    def build(self, search: Search, formulation: str, dominance: bool | None) -> NoReturn:
        raise InputError("structure: has no model")

    def relax(self, search: Search) -> None:
        """No plan is more reliable than the one that gives every component its best option."""
        table = _table(search)
        if table.maximises_reliability and table.mixture is None:
            best = np.concatenate([block.best_case(block.empty(), 0)[0] for block in table.blocks])
            search.prove(float(table.structure.loss(best)) * (1 - 1e-11))
