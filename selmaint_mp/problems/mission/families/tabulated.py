"""Random components whose options are given outright."""

from __future__ import annotations

import numpy as np

from selmaint_mp.problems.generation import Draws
from selmaint_mp.untyped import Raw


def tabulated(draws: Draws, correlated: bool = False, majority: bool = False) -> Raw:
    """With `correlated`, use follows gain. With `majority`, half of each subsystem must work."""
    steps = draws.actions - 1
    # Each level takes away a further share of the unreliability, for more of every resource.
    gains = np.cumsum(draws.uniform(0.1, 0.7, steps, digits=4), axis=1)
    use = np.cumsum(draws.uniform(1, 10, steps, draws.resources), axis=1)
    if correlated:
        use = (10 * gains[..., None] + 1 + draws.uniform(0, 0.1, steps, draws.resources)).round(2)
    failure = draws.uniform(0.1, 0.5, 1, digits=4) * np.exp(-np.pad(gains, ((0, 0), (1, 0))))
    failure **= min(1.0, 4 / draws.redundancy)  # keeps a wide subsystem away from certainty
    components = draws.table()
    for c, chances, amounts in zip(
        components, (1 - failure).round(9).tolist(), use.round(2).tolist(), strict=True
    ):
        c["options"] = [{"name": "nothing", "reliability": chances[0]}] + [
            {"name": f"level_{a + 1}", "reliability": chances[a + 1], "use": draws.use(row)}
            for a, row in enumerate(amounts)
        ]
    subsystems = draws.grouped(components)
    for subsystem in subsystems if majority else ():
        subsystem["k"] = (len(subsystem["components"]) + 1) // 2
    return {"limits": draws.limits(use[:, -1]), "subsystems": subsystems}
