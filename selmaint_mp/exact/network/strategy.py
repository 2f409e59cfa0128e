"""Solving a single break whose subsystems form a network, or have floors of their own."""

import numpy as np

from selmaint_mp.arrays import Ints, argleast
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.network.route import solve_network
from selmaint_mp.exact.one_break.strategy import SingleBreakStrategy, has_few_plans
from selmaint_mp.exact.options import Options
from selmaint_mp.search import Search
from selmaint_mp.spaces.network_table import NetworkTable

_ROUNDING = 1e-11  # of a loss, which covers the rounding of a sum over a diagram


def _table(search: Search) -> NetworkTable:
    assert isinstance(search.space, NetworkTable)
    return search.space


class NetworkStrategy(SingleBreakStrategy):
    def model_default(self) -> str:
        """The flow through the diagram goes by components, so patterns would only add to it."""
        return "chain"

    def _close(self, search: Search, formulation: str | None, options: Options) -> bool:
        is_free = formulation is None and not options.by_solver
        if is_free and _table(search).mixture is not None:  # which the diagram's engine lacks
            if has_few_plans(search):
                return self._by_enumeration(search)
            if _table(search).counts_dead:
                raise TooLargeError("no model counts the subsystems that are down")
        elif is_free:
            try:
                search.statistics["method"] = "diagram"
                return solve_network(search, _table(search), options.engine(nonlinear=False))
            except TooLargeError as error:
                if _table(search).counts_dead:
                    raise
                del search.statistics["method"]
                search.note(f"Turned to the reference model: {error}.")
        return self._by_model(search, formulation or self.model_default(), options)

    def rounded_relaxation(self, clock: Clock) -> Ints:
        from selmaint_mp.exact.solvers.relaxation import relax  # these import Pyomo, which is slow
        from selmaint_mp.models.editing.edited_space import EditedSpace

        search = Search(self.problem.space, clock)
        self.descend(search)
        model, start = self.build(search, self.model_default(), None), _table(search).start
        found = relax(EditedSpace(model), clock)
        shares = [found.value(var) if found else 0.0 for var in model.choose.values()]
        return argleast(-np.array(shares), start) - start[:-1]

    def relax(self, search: Search) -> None:
        """No plan is more reliable than the one that gives every component its best option."""
        table = _table(search)
        if table.maximises_reliability:
            best = np.vstack([block.best_case(block.empty(), 0) for block in table.blocks])
            search.prove(float(table.mean_losses(table.structure.loss(best.T))) * (1 - _ROUNDING))
