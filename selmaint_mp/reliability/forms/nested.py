"""A structure as groups within groups, each of which works while k of its members do."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator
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
        for own in member.members:
            yield from _leaves(own)
    else:
        yield member


def _in_series(member: Member) -> Iterator[Member]:
    if isinstance(member, Group) and member.k == len(member.members):
        for own in member.members:
            yield from _in_series(own)
    else:
        yield member


def _diagram(group: Group) -> diagrams.Diagram:
    order, visits = list(dict.fromkeys(_leaves(group))), 0

    def given(member: Member, subsystem: int, works: bool) -> Member | bool:
        """Return what is left open of a member once one subsystem's state is known."""
        nonlocal visits
        if not isinstance(member, Group):
            return works if member == subsystem else member
        visits += len(member.members)
        if visits > _MAX_VISITS:
            raise TooLargeError("its groups are too large to build a decision diagram from")
        answers = [given(own, subsystem, works) for own in member.members]
        k = member.k - sum(own is True for own in answers)
        still_open = tuple(own for own in answers if not isinstance(own, bool))
        return k <= 0 or (k <= len(still_open) and Group(k, still_open))

    def step(question: Hashable, level: int, works: bool) -> Hashable:
        assert isinstance(question, Group)
        return given(question, order[level], works)

    return diagrams.build(order, group, step)


def of_nested(whole: Member) -> Structure:
    """Return the structure. A subsystem may be a member of several groups."""
    parts = list(_in_series(whole))
    counts = Counter(s for part in parts for s in set(_leaves(part)))
    shared = [part for part in parts if any(counts[s] > 1 for s in _leaves(part))]
    apart = [part for part in parts if all(counts[s] == 1 for s in _leaves(part))]
    groups = [part for part in apart if isinstance(part, Group)]
    groups += [Group(len(shared), tuple(shared))] if shared else []
    alone = [part for part in apart if not isinstance(part, Group)]
    return Structure.of(map(_diagram, groups), alone)
