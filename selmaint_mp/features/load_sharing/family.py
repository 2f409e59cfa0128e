"""Random instances whose subsystems share their loads."""

from collections.abc import Callable

from selmaint_mp.problems.generation import Draws
from selmaint_mp.untyped import Raw


def load_sharing(draws: Draws, with_lives: Callable[[Draws], Raw]) -> Raw:
    """Return an instance of another family, with an exponent from 0.5 to 2 in each subsystem."""
    data = with_lives(draws)
    for subsystem, exponent in zip(
        data["subsystems"], draws.uniform(0.5, 2).tolist(), strict=False
    ):
        subsystem["load_sharing"] = exponent
    return data
