"""Random instances with uncertain durations."""

from __future__ import annotations

from selmaint_mp.problems.generation import Draws
from selmaint_mp.problems.mission.families.tabulated import tabulated
from selmaint_mp.untyped import Raw

_BREAK_DEVIATION = 0.02  # of its length, such as half an hour in a day


def random_durations(draws: Draws) -> Raw:
    """The family `plain`, where time is uncertain, or cost if that is the only resource.

    An action's deviation is from a tenth of its mean, for routine work, to a half, for work whose
    extent shows only once it has begun.
    """
    instance, resource = tabulated(draws), draws.names[:2][-1]
    components = [c for subsystem in instance["subsystems"] for c in subsystem["components"]]
    for c, shares in zip(components, draws.uniform(0.1, 0.5, draws.actions - 1), strict=True):
        for option, share in zip(c["options"][1:], shares.tolist(), strict=True):
            option["deviation"] = {resource: round(share * option["use"][resource], 2)}
    of_break = round(_BREAK_DEVIATION * instance["limits"][resource], 2)
    return instance | {"confidence": {resource: 0.95}, "limit_deviation": {resource: of_break}}
