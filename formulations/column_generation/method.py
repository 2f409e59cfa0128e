"""Column generation for parallel subsystems in series, then a MILP on the generated columns."""

from itertools import chain, product

import numpy as np
from scipy.optimize import linprog, milp


def patterns(subsystem, resources):
    """Return the loss and the uses of each way to pick an option for every component."""
    picks = np.array(list(product(*(range(len(c.options)) for c in subsystem.components))))
    fails, use = 1, 0
    for component, pick in zip(subsystem.components, picks.T, strict=True):
        fails *= np.array([1 - option.reliability for option in component.options])[pick]
        use += np.array([[o.use.get(r, 0) for r in resources] for o in component.options])[pick]
    return picks, -np.log1p(-fails), use


def column_generation(task, scale=1e6):  # losses are tiny, so the solver gets them scaled
    subsystems, limits = task.problem.subsystems, np.array(list(task.problem.limits.values()))
    picks, loss, use = zip(*(patterns(s, task.problem.limits) for s in subsystems), strict=True)
    blocks = range(len(subsystems))
    columns, new = [], [(b, 0) for b in blocks]  # doing nothing is feasible
    while new:
        columns += new
        cost = [scale * loss[b][p] for b, p in columns]
        uses = np.transpose([use[b][p] for b, p in columns])
        one_each = np.equal.outer(blocks, [b for b, _ in columns]).astype(float)
        master = linprog(cost, uses, limits, one_each, np.ones(len(blocks)))
        prices = np.maximum(-master.ineqlin.marginals / scale, 0)
        priced = [loss[b] + use[b] @ prices for b in blocks]
        task.report(bound=np.exp(prices @ limits - sum(map(np.min, priced))))  # Lagrangian bound
        new = sorted({(b, priced[b].argmin()) for b in blocks} - set(columns))
    rows, options = [(uses, 0, limits), (one_each, 1, 1)], {"time_limit": task.seconds_left / 2}
    shares = milp(cost, integrality=1, constraints=rows, options=options).x
    chosen = sorted(column for column, share in zip(columns, shares, strict=True) if share > 0.5)
    task.report(plan=list(chain(*(picks[b][p] for b, p in chosen))))
