"""What a problem can offer to the code outside its folder, besides its space."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from selmaint_mp.arrays import Floats

if TYPE_CHECKING:
    from selmaint_mp.problems.base import Problem


@dataclass(frozen=True)
class Rule:
    """A paper's rule of thumb, called as `follow(search, problem, **options)`.

    That of an `Adaptive` problem is called as `follow(rules)`, and returns a policy.
    """

    follow: Callable[..., object]
    options: tuple[str, ...] = ()  # the arguments of `solve` that it takes


@dataclass(frozen=True)
class TradeOff:
    """The axes of a front: an instance that optimises one metric, and limits on others."""

    problem: Problem
    optimised: str
    limits: Mapping[str, str]
    """Each limited metric, with the dotted path of its limit. A floor's starts with min_."""
    notes: tuple[str, ...] = ()
    sums: tuple[str, ...] = ()
    """The labels in the problem's table that the limited metrics follow, to allow combining."""


@dataclass(frozen=True)
class Easing:
    """How far each limit would have to give, where that is known without a search."""

    caps: Floats
    least: Callable[[int, Floats], tuple[float | None, bool]]
    """The least that a quantity can be under caps on the others, and whether that is proven."""
    limit_at: Callable[[int, float], tuple[str, float]]
    """The field that limits a quantity, and its value that allows a given amount."""
