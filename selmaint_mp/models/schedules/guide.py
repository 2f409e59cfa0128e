"""What is known of an instance when its model is built."""

import math
from dataclasses import dataclass

from selmaint_mp.arrays import Ints


@dataclass(frozen=True)
class Guide:
    """It decides where a model is fine and where it is coarse, and never makes it invalid."""

    width: int  # about the most states of a component at one break
    plan: Ints | None = None  # a good one, at which the model is exact
    score: float = math.inf  # of a good plan
    prune: bool = False  # whether to leave out what only an edited model could need
