"""`dynamic`: published systems, the largest grids, and a general solver of decision processes."""

import itertools
import json
import resource
import sys
import time
from functools import partial, reduce
from pathlib import Path

import numpy as np
from harness import command, generated, selmaint
from scipy import sparse

import selmaint_mp as sm

PEERS = ("QuantEcon, dense", "QuantEcon, sparse")
SIZES = (
    {"components": 10, "periods": 20},
    {"components": 10, "periods": 20, "actions": 3},
    {"components": 12, "periods": 5},
)


def _row(label, path):
    run = selmaint("solve", path, "--json")
    outcome = {key: run.json[key] for key in ("status", "objective")}
    size = {"instance": label, "states": run.json["statistics"].get("states")}
    return size | outcome | {"seconds": run.seconds, "MB": round(run.megabytes)}


def policies(published, sizes=SIZES):
    rows = []
    for path in sorted(Path(published).glob("dynamic/*.json")) if published else ():
        corrective = sm.solve(sm.load(path), "corrective").objective
        rows.append(_row(path.stem, path) | {"corrective": corrective})
    for size in sizes:
        label = "{components} components, {periods} missions".format(**size)
        label += f", {size.get('actions', 2)} actions"
        rows.append(_row(label, generated("dynamic", **size)) | {"corrective": None})
    return rows


def policy_peer(_, components=6):
    path = generated("dynamic", family="endless", components=components)
    return [command(__file__, solver, path).json for solver in ("selmaint_mp", *PEERS)]


def _by_quantecon(problem, quantecon, is_sparse):
    """A replacement in the best state is not on offer, so that pair gets no row."""
    matrices, costs = [], []
    for component in problem.components:
        kept, (action,) = np.array(component.transitions), component.actions
        matrices.append([kept, action.success * kept[action.to] + (1 - action.success) * kept])
        costs.append(float(action.use["cost"]))
    states = np.array(list(itertools.product(*(range(len(m[0])) for m in matrices))))
    ends = np.cumsum([len(subsystem.components) for subsystem in problem.subsystems])
    down = np.any([(part == 0).all(axis=1) for part in np.split(states, ends[:-1], axis=1)], axis=0)
    joint = np.array(list(itertools.product((0, 1), repeat=len(matrices))))
    action, state = np.nonzero(~((states == states.max()) & (joint[:, None] == 1)).any(axis=2))
    rewards = -(joint * costs).sum(axis=1)[action]
    product = partial(sparse.kron, format="csr") if is_sparse else np.kron
    blocks = (
        reduce(product, [m[choice] for m, choice in zip(matrices, choices, strict=True)])
        for choices in joint
    )
    if is_sparse:
        transitions = sparse.vstack([b[state[action == a]] for a, b in enumerate(blocks)], "csr")
    else:  # in the order of the states, or QuantEcon would copy the matrix to sort it
        order = np.argsort(state, kind="stable")
        state, action, rewards = state[order], action[order], rewards[order]
        transitions = np.empty((len(state), len(states)))
        for a, block in enumerate(blocks):
            transitions[action == a] = block[state[action == a]]
    rewards -= problem.failure_cost * (transitions @ down)
    process = quantecon.markov.DiscreteDP(rewards, transitions, problem.discount, state, action)
    start = (states == [component.state for component in problem.components]).all(axis=1)
    return -process.solve("policy_iteration").v[start].item()


def _measured(solver, path):
    """Solve in this process, after a small instance has had everything imported and compiled."""
    if solver in PEERS:
        import quantecon

    def solve(problem):
        if solver in PEERS:
            return _by_quantecon(problem, quantecon, "sparse" in solver)
        return sm.solve(problem).objective

    def megabytes():
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return peak / (2**20 if sys.platform == "darwin" else 2**10)

    solve(sm.generate("dynamic", family="endless", components=2))
    before, started = megabytes(), time.process_time()
    objective = solve(sm.load(path))
    effort = {"seconds": time.process_time() - started, "MB": round(megabytes() - before)}
    return {"solver": solver, "objective": objective} | effort | {"peak_MB": round(megabytes())}


if __name__ == "__main__":
    print(json.dumps(_measured(*sys.argv[1:])))
