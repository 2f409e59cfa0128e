"""Large-neighbourhood search: plan a few modules anew, within what the others leave."""

import numpy as np

from selmaint_mp.arrays import Ints
from selmaint_mp.exact.blocks.priced_graphs import PricedGraphs
from selmaint_mp.exact.kernels.labels import search_labels
from selmaint_mp.search import Search

# Fewer components can trade little with each other, and more need a beam that is slow.
_FEWEST, _MOST = 5, 14
_BEAM = 1_000
_GAIN = 1e-9  # the share of their cost that new plans must save, so that rounding is no gain


def replan(search: Search, priced: PricedGraphs, work: float, rng: np.random.Generator) -> None:
    """Improve the best plan until so many labels have been extended. The graphs must be true."""
    form, periods = priced.form, priced.form.schedule.periods
    known, columns = None, np.zeros(0)
    while work > 0 and search.vector is not None and not search.closed:
        if known is not search.vector:
            known, columns = search.vector, form.sums_by_module(search.vector.reshape(-1, periods))
        chosen = _some_modules(form.schedule.modules.sizes, rng)
        part, threshold = priced.of(chosen), float(columns[chosen, 0].sum()) * (1 - _GAIN)
        sides = form.sides - np.delete(columns, chosen, axis=0).sum(axis=0)
        found = search_labels(part, sides, threshold, _BEAM, search.clock)
        work -= max(found.work, _BEAM * periods)
        if len(found.plans):
            plan = known.reshape(-1, periods).copy()
            plan[part.components] = found.plans[0]
            search.offer(plan.ravel())


def _some_modules(sizes: Ints, rng: np.random.Generator) -> Ints:
    order = rng.permutation(len(sizes))
    return order[: 1 + np.searchsorted(np.cumsum(sizes[order]), rng.integers(_FEWEST, _MOST))]
