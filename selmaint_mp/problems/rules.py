"""What the papers' rules of thumb share."""

from selmaint_mp.arrays import Ints
from selmaint_mp.problems.base import Problem
from selmaint_mp.search import Search


def offer_plan_of_rule(search: Search, problem: Problem, vector: Ints) -> bool:
    """Offer a rule's one plan, and say why if it breaks a limit."""
    if not search.offer(vector):
        search.note(f"The rule's plan fails: {'; '.join(problem.report(vector).violations[:3])}.")
    return search.vector is not None
