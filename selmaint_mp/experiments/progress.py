"""Telling a caller how far an experiment has come."""

from collections.abc import Callable

Progress = Callable[[str], None]


def teller(progress: Progress | None, subject: str | None = None) -> Progress:
    """Return a function that passes on a line of text about a subject, if anyone is listening."""

    def say(text: str) -> None:
        if progress:
            progress(f"{subject}: {text}" if subject else text)

    return say
