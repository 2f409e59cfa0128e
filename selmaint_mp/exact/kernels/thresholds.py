"""Raising a threshold, for searches whose work grows steeply with their reach past the bound."""

from contextlib import suppress
from typing import Protocol

from selmaint_mp.errors import TooLargeError
from selmaint_mp.search import Search

_FIRST_SHARE = 0.2  # of the gap; a search that reaches no further takes next to no time
_GROWTH = 1.4  # of the reduced-cost gap; the work grows severalfold, so little is repeated
_NEARLY_ALL = 1.2  # a reduced-cost gap within this factor of the whole gap takes all of it


class ExhaustiveSearch(Protocol):
    root: float  # the Lagrangian bound

    def below(self, threshold: float, goal: float) -> float:
        """Offer the best plan below a threshold on the way to `goal`, and return a bound on all.

        Raise `TooLargeError` to give up.
        """


def raise_threshold(search: Search, exhaustive: ExhaustiveSearch, outside: float) -> float:
    """Search ever further, up to the incumbent or to `outside`, and return the bound proved."""
    bound = root = exhaustive.root
    reduced_gap = _FIRST_SHARE * (min(search.target, outside) - root)
    with suppress(TooLargeError):
        while bound < (goal := min(search.target, outside)):
            threshold = goal if root + _NEARLY_ALL * reduced_gap >= goal else root + reduced_gap
            bound, reduced_gap = exhaustive.below(threshold, goal), _GROWTH * reduced_gap
            if bound < threshold:  # it has found the best plan
                break
    return min(bound, outside)
