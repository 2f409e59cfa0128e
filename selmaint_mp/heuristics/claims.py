"""What a result says about the dual bound that a user's method reported."""

from selmaint_mp.search import Search

_STATISTICS = ("claimed_bound", "claimed_gap", "claim_refuted")
_OPENING = "The method claims the bound"


def describe_claim(search: Search) -> None:
    """Add the claimed bound to the statistics and the notes, and hold it against the best plan."""
    claim, score = search.claim, None if search.vector is None else search.score
    if claim is None:
        return
    refuted, gap = score is not None and claim.is_refuted_by(score), claim.gap(score)
    search.statistics.update(zip(_STATISTICS, (claim.objective, gap, refuted), strict=True))
    if refuted:
        search.note(f"{_OPENING} {claim.objective:.9g}, which is refuted: its own plan beats it.")
    else:
        leaves = "" if gap is None else f", a gap of {100 * gap:.3g}%"
        search.note(f"{_OPENING} {claim.objective:.9g}{leaves}. The package has not checked it.")


def withdraw_claim(search: Search, reason: str) -> None:
    """Take back what `describe_claim` said, where the bound is for a part of the problem."""
    for name in _STATISTICS:
        search.statistics.pop(name, None)
    search.notes = [note for note in search.notes if not note.startswith(_OPENING)]
    search.note(f"The bound that the method reported is left out, since {reason}.")
