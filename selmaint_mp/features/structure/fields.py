"""The field `structure`: which subsystems must work, as paths, as links or as nested groups."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import Annotated, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    WithJsonSchema,
    model_validator,
)

from selmaint_mp.arrays import Bools
from selmaint_mp.errors import TooLargeError, choices
from selmaint_mp.problems.fields import Count, Data, FrozenDict, Name
from selmaint_mp.problems.validation import BRANCH
from selmaint_mp.reliability.forms import links, nested, paths
from selmaint_mp.reliability.structure import Structure

MAX_PATHS = 20_000
_FORMS = (("paths",), ("links", "source", "sink"), ("series",), ("parallel",), ("k", "of"))

Member = Annotated[
    Annotated[Name, Tag("name")] | Annotated["Group", Tag(BRANCH)],
    Discriminator(lambda value: BRANCH if isinstance(value, Mapping | Data) else "name"),
]
Members = Annotated[tuple[Member, ...], Field(min_length=1)]
Path = Annotated[tuple[Name, ...], Field(min_length=1)]
Node = Annotated[
    Name,
    BeforeValidator(lambda node: str(node) if type(node) is int else node),  # as graphs number them
    WithJsonSchema({"type": ["string", "integer"]}),
]
Links = Annotated[dict[Name, tuple[Node, Node]], Field(min_length=1), AfterValidator(FrozenDict)]


class Group(Data):
    """Subsystems and further groups, of which all, one or k must work."""

    series: Members | None = None
    parallel: Members | None = None
    k: Count | None = None
    of: Members | None = None

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        given = {name for name, value in self if value is not None}
        forms = [form for form in _FORMS if form[0] in type(self).model_fields]
        if given not in map(set, forms):
            listed = "; ".join(" and ".join(form) for form in forms)
            raise ValueError(f"give exactly one of these: {listed}")
        if self.k and self.k > len(self.members):
            raise ValueError(f"k: {self.k} is more than its {len(self.members)} members")
        return self

    @property
    def members(self) -> tuple[str | Group, ...]:
        return self.series or self.parallel or self.of or ()

    @property
    def needed(self) -> int:
        """How many of the members must work."""
        return len(self.members) if self.series else self.k or 1

    def names(self) -> Iterator[str]:
        for member in self.members:
            yield from [member] if isinstance(member, str) else member.names()

    def works(self, working: Mapping[str, Bools]) -> Bools:
        """Return whether it works in each run, given each subsystem's state."""
        states = (working[m] if isinstance(m, str) else m.works(working) for m in self.members)
        return np.sum(list(states), axis=0) >= self.needed

    def numbered(self, numbers: Mapping[str, int]) -> nested.Group:
        members = (numbers[m] if isinstance(m, str) else m.numbered(numbers) for m in self.members)
        return nested.Group(self.needed, tuple(members))


class StructureField(Group):
    """Which subsystems must work. A name that occurs twice is the same subsystem."""

    paths: Annotated[tuple[Path, ...], Field(min_length=1, max_length=MAX_PATHS)] | None = Field(
        None, description="The system works while all the subsystems of some path do"
    )
    links: Links | None = Field(None, description="The two nodes that each subsystem joins")
    source: Node | None = Field(None, description="The node at one end of the links")
    sink: Node | None = Field(None, description="The node at the other end")

    def names(self) -> Iterator[str]:
        yield from super().names()
        yield from self.links or ()
        yield from (name for path in self.paths or () for name in path)

    def works(self, working: Mapping[str, Bools]) -> Bools:
        if self.links:
            assert self.source and self.sink
            states = [working[name] for name in self.links]
            return links.joined(
                dict(enumerate(self.links.values())), states, self.source, self.sink
            )
        if self.paths:
            whole = (np.all([working[name] for name in path], axis=0) for path in self.paths)
            return reduce(np.logical_or, whole)
        return super().works(working)

    def of_subsystems(self, subsystems: Sequence[str]) -> Structure:
        """Return the structure of subsystems with these names, or raise a ValueError."""
        numbers = {name: number for number, name in enumerate(subsystems)}
        try:
            self._check_names(numbers)
            if self.links:
                return self._of_links({numbers[name]: ends for name, ends in self.links.items()})
            if self.paths:
                return paths.of_paths([[numbers[name] for name in path] for path in self.paths])
            return nested.of_nested(self.numbered(numbers))
        except (ValueError, TooLargeError) as error:
            raise ValueError(f"structure: {error}") from None

    def _check_names(self, subsystems: Mapping[str, int]) -> None:
        named = dict.fromkeys(self.names())
        for name in named:
            if name not in subsystems:
                raise ValueError(f"there is no subsystem {name!r}; {choices(name, subsystems)}")
        for name in subsystems:
            if name not in named:
                raise ValueError(f"never uses the subsystem {name!r}; name it there, or remove it")
        for name, (one, other) in (self.links or {}).items():
            if one == other:
                raise ValueError(f"links: {name!r} joins the node {one!r} to itself")

    def _of_links(self, ends: Mapping[int, tuple[str, str]]) -> Structure:
        assert self.source and self.sink
        nodes = dict.fromkeys(node for pair in ends.values() for node in pair)
        for field, node in (("source", self.source), ("sink", self.sink)):
            if node not in nodes:
                raise ValueError(f"{field}: no link has the node {node!r}; {choices(node, nodes)}")
        if self.source == self.sink:
            raise ValueError(f"source and sink are the same node, {self.sink!r}")
        if self.sink not in links.distances(ends, self.source):
            raise ValueError(
                f"sink: {self.sink!r} cannot be reached from the source {self.source!r}"
            )
        return links.of_links(ends, self.source, self.sink)


def system_works(structure: StructureField | None, working: Mapping[str, Bools]) -> Bools:
    """Return whether the system works in each run. With no structure it needs every subsystem."""
    return structure.works(working) if structure else reduce(np.logical_and, working.values())


def idle_remarks(structure: Structure, subsystems: Sequence[str]) -> list[str]:
    """Point out subsystems that are named and yet never matter, as a mistyped node makes them."""
    idle = [subsystems[s] for network in structure.networks for s in network.unused()]
    if not idle:
        return []
    return [f"The structure never depends on {', '.join(idle)}: no minimal path goes through."]
