"""The errors that the package raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, plan or option that cannot be used. The command exits with status 2."""

    def __init__(self, message: str) -> None:
        # Messages quote users' text, which must not reach a terminal as control codes.
        super().__init__(
            "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in message)
        )


class TooLargeError(InputError):
    """The instance is past a stated limit of the chosen method or formulation."""


def choices(word: object, known: Iterable[str]) -> str:
    """Return a hint for an unknown word: the nearest known one, or the first few."""
    names = list(known)
    close = get_close_matches(str(word)[:200], names[:5000], n=1)
    if close and len(names) > 8:
        return f"did you mean {close[0]!r}?"
    return "choose from " + ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
