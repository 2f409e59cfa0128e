"""Other ways to solve a tabulated `mission` of parallel subsystems. None imports the package.

    python benchmarks/peers.py PEER INSTANCE.json SECONDS

Each gets both cores, a relative gap of 1e-6, and an objective scaled to about 1e4. Its plan is
evaluated here, and its time leaves out imports and reading the file.
"""

import json
import os
import sys
import time
from itertools import pairwise

import numpy as np

GAP = 1e-6


class Instance:
    def __init__(self, path):
        with open(path) as file:
            data = json.load(file)
        self.limits = np.array(list(data["limits"].values()))
        self.subsystems = [
            [
                np.array(
                    [
                        [
                            1 - o["reliability"],
                            *(o.get("use", {}).get(r, 0) for r in data["limits"]),
                        ]
                        for o in component["options"]
                    ]
                )
                for component in subsystem["components"]
            ]
            for subsystem in data["subsystems"]
        ]

    def patterns(self):
        """Return a row (loss, uses) for every combination in every subsystem, and their starts."""
        blocks = []
        for components in self.subsystems:
            failure, use = np.ones(1), np.zeros((1, len(self.limits)))
            for options in components:
                failure = np.outer(failure, options[:, 0]).ravel()
                use = (use[:, None] + options[:, 1:]).reshape(len(failure), -1)
            blocks.append(np.column_stack((-np.log1p(-failure), use)))
        return np.vstack(blocks), np.cumsum([0, *map(len, blocks)])

    def scale(self):
        """Return a factor that takes a typical loss to 1e4."""
        return 1e4 / sum(np.prod([np.median(o[:, 0]) for o in own]) for own in self.subsystems)

    def totals(self, plans):
        """Return the loss and the uses of each row of options."""
        loss, use, column = 0.0, 0.0, iter(plans.T)
        for components in self.subsystems:
            rows = np.array([options[next(column)] for options in components])
            loss, use = loss - np.log1p(-rows[..., 0].prod(axis=0)), use + rows[..., 1:].sum(axis=0)
        return np.column_stack((loss, use))


def highs(instance, seconds):
    """The unreduced pattern MILP, given straight to HiGHS."""
    import highspy

    yield
    rows, start = instance.patterns()
    n, m, blocks = len(rows), len(instance.limits), len(start) - 1
    solver = highspy.Highs()
    options = {"output_flag": False, "mip_rel_gap": GAP, "time_limit": seconds}
    for name, value in (options | {"threads": os.cpu_count()}).items():
        solver.setOptionValue(name, value)
    every = np.arange(n, dtype=np.int32)
    solver.addVars(n, np.zeros(n), np.ones(n))
    solver.changeColsCost(n, every, rows[:, 0] * instance.scale())
    solver.changeColsIntegrality(n, every, np.ones(n, dtype=np.uint8))
    solver.addRows(blocks, np.ones(blocks), np.ones(blocks), n, start[:-1], every, np.ones(n))
    for j in range(m):
        solver.addRow(-np.inf, instance.limits[j], n, every, rows[:, 1 + j])
    solver.run()
    chosen = np.array(solver.getSolution().col_value) > 0.5
    proven = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    yield rows[chosen].sum(axis=0) if chosen.sum() == blocks else None, proven


def cp_sat(instance, seconds):
    """The same patterns in CP-SAT, with the uses in hundredths and the losses to nine digits."""
    from ortools.sat.python import cp_model

    yield
    rows, start = instance.patterns()
    model = cp_model.CpModel()
    chosen = [model.new_bool_var("") for _ in rows]
    for first, last in pairwise(start):
        model.add_exactly_one(chosen[first:last])

    def total(amounts):
        return cp_model.LinearExpr.weighted_sum(chosen, np.rint(amounts).astype(int).tolist())

    for use, limit in zip(rows[:, 1:].T, instance.limits, strict=True):
        model.add(total(100 * use) <= round(100 * limit))
    model.minimize(total(rows[:, 0] * instance.scale() * 1e6))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.relative_gap_limit = GAP
    solver.parameters.num_workers = os.cpu_count()
    status = solver.solve(model)
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    yield (
        rows[[solver.boolean_value(x) for x in chosen]].sum(axis=0) if found else None,
        status == cp_model.OPTIMAL,
    )


def scip(instance, seconds):
    """The product form, given straight to SCIP."""
    import pyscipopt

    yield
    model, binaries, losses = pyscipopt.Model(), [], []
    model.hideOutput()
    model.setParams({"limits/time": seconds, "limits/gap": GAP})
    scale, total = instance.scale(), pyscipopt.quicksum
    for components in instance.subsystems:
        product, size = 1.0, 1.0
        for options in components:
            binaries.append([model.addVar(vtype="B") for _ in options])
            model.addCons(total(binaries[-1]) == 1)
            top = options[:, 0].max()
            factor, size = model.addVar(lb=options[:, 0].min() / top, ub=1), size * top
            model.addCons(
                factor
                == total(q / top * x for q, x in zip(options[:, 0], binaries[-1], strict=True))
            )
            product = product * factor
        losses.append(model.addVar())
        model.addCons(losses[-1] >= -scale * pyscipopt.log(1 - size * product))
    every = np.vstack([options for components in instance.subsystems for options in components])
    flat = [x for own in binaries for x in own]
    for use, limit in zip(every[:, 1:].T, instance.limits, strict=True):
        model.addCons(total(a * x for a, x in zip(use, flat, strict=True)) <= limit)
    model.setObjective(total(losses))
    model.optimize()
    plan = (
        [np.argmax([model.getVal(x) for x in own]) for own in binaries]
        if model.getNSols()
        else None
    )
    yield (
        plan and instance.totals(np.array([plan]))[0],
        model.getStatus() in ("optimal", "gaplimit"),
    )


def scipy_de(instance, seconds):
    """SciPy's differential evolution with its defaults, 200 members and a penalty."""
    from scipy.optimize import differential_evolution

    yield
    sizes = np.array([len(options) for own in instance.subsystems for options in own])
    deadline, rng = time.perf_counter() + seconds, np.random.default_rng(0)

    def energy(columns):
        totals = instance.totals(np.rint(columns.T).astype(int))
        return np.log(totals[:, 0]) + 100 * np.maximum(totals[:, 1:] / instance.limits - 1, 0).sum(
            axis=1
        )

    found = differential_evolution(
        energy,
        [(0, size - 1) for size in sizes],
        init=rng.integers(sizes, size=(200, len(sizes))),
        integrality=np.ones(len(sizes), dtype=bool),
        maxiter=10**6,
        tol=0,
        vectorized=True,
        updating="deferred",
        polish=False,
        callback=lambda *_, **__: time.perf_counter() > deadline,
        rng=rng,
    )
    yield instance.totals(np.rint(found.x[None]).astype(int))[0], False


PEERS = {"highs": highs, "cp_sat": cp_sat, "scip": scip, "scipy_de": scipy_de}

if __name__ == "__main__":
    instance = Instance(sys.argv[2])
    steps = PEERS[sys.argv[1]](instance, float(sys.argv[3]))
    next(steps)  # each peer pauses after its import
    started = time.perf_counter()
    totals, proven = next(steps)
    seconds = time.perf_counter() - started
    fits = totals is not None and all(totals[1:] <= instance.limits * (1 + 1e-12))
    print(
        json.dumps(
            {"seconds": seconds, "loss": totals[0] if fits else None, "proven": fits and proven}
        )
    )
