"""Random instances whose subsystems share their loads."""

from selmaint_mp.problems.generation import Draws
from selmaint_mp.problems.mission.families.physical import physical
from selmaint_mp.untyped import Raw


def load_sharing(draws: Draws) -> Raw:
    """The family `physics`, with an exponent between 0.5 and 2 for each subsystem."""
    data = physical(draws)
    for subsystem, exponent in zip(
        data["subsystems"], draws.uniform(0.5, 2).tolist(), strict=False
    ):
        subsystem["load_sharing"] = exponent
    return data
