"""What the symbols in a table stand for, and how a gap is computed."""

from selmaint_mp.tables.cells import Rows, cell, columns

# Each symbol, with a column that is always beside it. A user may give a resource the same name.
_SYMBOLS = {
    ("m", "effective_age"): (
        "m: the characteristic constant, which is the effective age before the break divided by "
        "the mean residual life. Above 1 a component counts as old, and imperfect maintenance "
        "does less for it (Pandey 2014, Eq. 2.9)."
    ),
    ("p_value", "holm_p_value"): (
        "p value: the chance of so large a difference if the two methods were alike. The Holm p "
        "value allows for the number of tests."
    ),
    ("chi_square", "p_value"): (
        "chi square: Friedman's statistic. p value: the chance of one so large if all methods "
        "ranked alike."
    ),
}

_GAP = "The gap of a reliability R is taken on -ln R: it is 1 - ln(bound) / ln(R)"


def gap_rule(reliability: float | None = None, bound: float | None = None, gap: float = 0.0) -> str:
    """Return the line that says how a gap is computed, with the figures of one that is open."""
    if not reliability or cell(bound) == cell(reliability):
        return f"{_GAP}."
    return f"{_GAP}, here 1 - ln({cell(bound)}) / ln({cell(reliability)}) = {cell(gap, 'gap')}."


def legend(rows: Rows) -> list[str]:
    """Return a line for each symbol among a table's headings."""
    names = set(columns(rows))
    return [text for needed, text in _SYMBOLS.items() if names.issuperset(needed)]
