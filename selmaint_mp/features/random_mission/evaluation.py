"""A problem whose mission may be random: in its length, or in anything else that has levels."""

import math
from functools import cached_property, reduce
from itertools import product

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.features.random_mission.fields import Chances, chances_of, discretisation_remarks
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Rows
from selmaint_mp.spaces.table import Table

MAX_JOINT_LEVELS = 1_000
MAX_OUTCOMES = 20_000_000  # options times mission lengths, which take about a gigabyte


class RandomMission(Problem):
    """A subclass has the field `mission_length`. Its random fields are independent."""

    @cached_property
    def lengths(self) -> Chances:
        """The levels of the mission's length, which is 0 where the instance needs none."""
        return chances_of(getattr(self, "mission_length", None) or 0.0)

    @property
    def length_chances(self) -> Floats:
        return np.array(list(self.lengths.values()))

    @property
    def random_fields(self) -> dict[str, Chances]:
        """The levels of each field that can be random. Those of the last vary fastest."""
        return {"mission_length": self.lengths}

    @property
    def mixture(self) -> Floats | None:
        """The probability of each combination of levels, or None if there is only one."""
        chances = (np.array(list(given.values())) for given in self.random_fields.values())
        joint = reduce(np.multiply.outer, chances).ravel()
        return joint if len(joint) > 1 else None

    def check_levels(self) -> None:
        if math.prod(map(len, self.random_fields.values())) > MAX_JOINT_LEVELS:
            fields = " and ".join(self.random_fields)
            raise ValueError(f"{fields}: have more than {MAX_JOINT_LEVELS:,} levels between them")
        lengths = len(self.lengths)
        if lengths > 1 and lengths * sum(map(len, self.action_names.values())) > MAX_OUTCOMES:
            raise ValueError(
                f"mission_length: its levels times the actions are more than {MAX_OUTCOMES:,}"
            )

    def remarks(self) -> list[str]:
        length = getattr(self, "mission_length", None)
        return super().remarks() + discretisation_remarks("mission_length", length)

    def level_tables(self, table: Table, vector: Ints) -> dict[str, Rows]:
        """Return the system's reliability at each level, if there are several."""
        if table.mixture is None:
            return {}
        random = {field: given for field, given in self.random_fields.items() if len(given) > 1}
        reached = np.exp(-table.level_losses(vector)).tolist()
        rows = zip(product(*random.values()), table.mixture.tolist(), reached, strict=True)
        return {
            "levels": [
                dict(zip(random, levels, strict=True)) | {"probability": p, "reliability": r}
                for levels, p, r in rows
            ]
        }
