"""Problems whose objective, such as a regret, is measured from the optima of other instances."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from selmaint_mp.arrays import Ints
from selmaint_mp.problems.base import Problem

Key = tuple[str, str]
"""What is optimised ("ideal cost", "ideal reliability" or "own optimum"), and in which scenario."""


@dataclass(frozen=True)
class Reference:
    """An optimum that the objective is measured from: the best plan known, and a bound."""

    vector: Ints
    bound: float


class Referenced(Problem):
    """It has a space only once it is `given` the references that are `needed`."""

    @abstractmethod
    def needed(self) -> list[Key]:
        """Return the optima that the objective rests on. Later ones may rest on earlier ones."""

    @abstractmethod
    def behind(self, key: Key, references: Mapping[Key, Reference]) -> Self:
        """Return the instance whose optimum a reference is."""

    @abstractmethod
    def for_feasibility(self) -> Self:
        """Return an instance with the same feasible plans, and an objective with no references."""

    @cached_property
    def references(self) -> dict[Key, Reference]:
        """Filled in by `given`, on a copy."""
        return {}

    @cached_property
    def memo(self) -> "Memo":
        return Memo()

    def given(self, references: Mapping[Key, Reference], **changes: object) -> Self:
        """Return a copy with the references, and with other values that are known to be valid.

        It is not validated again, since a large instance has hundreds of such copies made.
        """
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        copy = self.model_construct(self.model_fields_set | set(changes), **fields | changes)
        copy.references.update(references)
        return copy


@dataclass
class Memo:
    """Where solving keeps a problem's references, so that they are found once."""

    prepared: Referenced | None = None  # the problem given them
    seconds: float = 0.0  # that they had, which is infinite once all are proven
