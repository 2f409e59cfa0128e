"""The errors that the package raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral, Real
from typing import SupportsFloat


class InputError(ValueError):
    """A file, plan or option that cannot be used. The command exits with status 2."""

    def __init__(self, message: str) -> None:
        # Messages quote users' text, which must not reach a terminal as control codes.
        super().__init__(
            "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in message)
        )


class InputWarning(UserWarning):
    """A file was read on an assumption that its author may want to check."""


class TooLargeError(InputError):
    """The instance is past a stated limit of the chosen method or formulation."""


def choices(word: object, known: Iterable[str]) -> str:
    """Return a hint for an unknown word: the nearest known one, or the first few."""
    names = list(known)
    close = get_close_matches(str(word)[:200], names[:5000], n=1)
    if close and len(names) > 8:
        return f"did you mean {close[0]!r}?"
    return "choose from " + ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")


def listed(names: Iterable[str], most: int = 5) -> str:
    """Return the first few names in quotes, and how many more there are."""
    every = list(names)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(map(repr, every[:most])) + more


def _within(value: SupportsFloat, low: float, high: float) -> bool:
    try:
        return low <= float(value) <= high
    except OverflowError:  # a whole number with hundreds of digits
        return False


def check_number(name: str, value: object, low: float, high: float, kind: type) -> None:
    of_kind = not isinstance(value, bool) and (kind is not int or isinstance(value, Integral))
    if not (isinstance(value, Real) and of_kind and _within(value, low, high)):
        span = f"from {low:,} to {high:,}" if high < 1e6 else f"of at least {low:,}"
        noun = "a whole number" if kind is int else "a number"
        raise InputError(
            f"{name}: must be {noun} {'above 0' if 0 < low < 1 else span}, not {value!r}"
        )
