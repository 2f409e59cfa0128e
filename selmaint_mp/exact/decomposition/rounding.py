"""The plan that the linear relaxation of a form leans to, as a start for a heuristic."""

import math

import numpy as np

from selmaint_mp.arrays import Ints, argleast
from selmaint_mp.clock import Clock
from selmaint_mp.exact.decomposition.compiler import NoColumns, compiled, instance_rules
from selmaint_mp.exact.decomposition.driver import along_tangents
from selmaint_mp.exact.decomposition.form import Solution
from selmaint_mp.exact.decomposition.linearised import Linearised
from selmaint_mp.exact.decomposition.node import NEARLY_WHOLE
from selmaint_mp.exact.decomposition.presolve import root_of
from selmaint_mp.exact.decomposition.pricing import Relaxation
from selmaint_mp.spaces.space import Space


def rounded(space: Space, clock: Clock) -> Ints:
    """Return the plan of each block's column of least reduced cost. It may break a limit."""
    try:
        root = root_of(compiled(space, instance_rules(space), clock), math.inf)
    except NoColumns:
        root = None
    priced = Relaxation(Linearised.of(root, math.inf)).minimum(clock) if root else None
    if priced is None or priced.bound == math.inf:
        return 0 * space.sizes
    priced = along_tangents(priced, clock)
    core, _ = priced.core(priced.bound, 1)
    assert core is not None
    taken = argleast(core.columns.priced(priced.weights), core.columns.start)
    options, side = (
        np.sort(core.columns.options[taken].indices),
        np.ceil(priced.side - NEARLY_WHOLE),
    )
    solution = Solution(options, side, priced.totals, priced.bound, priced.multipliers)
    *_, nearest = core.form.decoder.plans(solution, clock)
    return nearest
