"""A structure as groups within groups, each of which works while k of its members do."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial, reduce
from operator import or_
from typing import NamedTuple

from selmaint_mp.errors import TooLargeError
from selmaint_mp.reliability import diagrams
from selmaint_mp.reliability.structure import Structure


class Group(NamedTuple):
    """k out of some members. Series is k = all, and parallel is k = 1."""

    k: int
    members: tuple[Member, ...]


Member = int | Group

_MAX_VISITS = 10_000_000  # of members, while a diagram is built: about two seconds


def _leaves(member: Member) -> Iterator[int]:
    if isinstance(member, Group):
        for inner in member.members:
            yield from _leaves(inner)
    else:
        yield member


def _in_series(member: Member) -> Iterator[Member]:
    if isinstance(member, Group) and member.k == len(member.members):
        for inner in member.members:
            yield from _in_series(inner)
    else:
        yield member


def _orders(group: Group) -> Iterator[list[int]]:
    """Yield the subsystems as they are written, then from the outside in, and the reverse.

    Taking them by depth keeps together the stages of trains that feed one another.
    """
    written = list(_leaves(group))
    yield list(dict.fromkeys(written))
    if len(set(written)) == len(written):  # with nothing shared, that order keeps each group whole
        return
    by_depth: dict[int, None] = {}
    layer: list[Member] = [group]
    while layer:
        by_depth |= dict.fromkeys(member for member in layer if not isinstance(member, Group))
        layer = [inner for member in layer if isinstance(member, Group) for inner in member.members]
    yield list(by_depth)
    yield list(reversed(by_depth))


@dataclass(frozen=True, eq=False)
class _Gate:
    """A group of which there is one object, however often it is written or arises."""

    k: int
    members: tuple[int | _Gate, ...]
    subsystems: int  # a bit for each that it depends on


def _diagram(group: Group, order: Sequence[int]) -> diagrams.Diagram:
    visits = 0

    @cache
    def gate(k: int, members: tuple[int | _Gate, ...]) -> _Gate:
        bits = (inner.subsystems if isinstance(inner, _Gate) else 1 << inner for inner in members)
        return _Gate(k, members, reduce(or_, bits))

    def as_gate(whole: Group) -> _Gate:
        return gate(
            whole.k, tuple(as_gate(m) if isinstance(m, Group) else m for m in whole.members)
        )

    @cache
    def given(whole: _Gate, subsystem: int, works: bool) -> _Gate | bool:
        """Return what is left open of a gate once one subsystem's state is known."""
        nonlocal visits
        visits += len(whole.members)
        if visits > _MAX_VISITS:
            raise TooLargeError("its groups are too large to build a decision diagram from")
        k, still_open = whole.k, []
        for member in whole.members:
            answer = works if member == subsystem else member
            if isinstance(member, _Gate) and member.subsystems >> subsystem & 1:
                answer = given(member, subsystem, works)
            if isinstance(answer, bool):
                k -= answer
            else:
                still_open.append(answer)
        return k <= 0 or (k <= len(still_open) and gate(k, tuple(still_open)))

    def step(question: Hashable, level: int, works: bool) -> Hashable:
        assert isinstance(question, _Gate)
        return given(question, order[level], works)

    return diagrams.build(order, as_gate(group), step)


def of_nested(whole: Member) -> Structure:
    """Return the structure. A subsystem may be a member of several groups."""
    parts = list(_in_series(whole))
    counts = Counter(s for part in parts for s in set(_leaves(part)))
    shared = [part for part in parts if any(counts[s] > 1 for s in _leaves(part))]
    apart = [part for part in parts if all(counts[s] == 1 for s in _leaves(part))]
    groups = [part for part in apart if isinstance(part, Group)]
    groups += [Group(len(shared), tuple(shared))] if shared else []
    alone = [part for part in apart if not isinstance(part, Group)]
    built = (diagrams.in_first_order_that_fits(_orders(g), partial(_diagram, g)) for g in groups)
    return Structure.of(built, alone)
