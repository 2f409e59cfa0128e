"""How much local search a budget of evaluations allows, and where to spend it."""

from selmaint_mp.arrays import Floats
from selmaint_mp.heuristics.evaluation import ranking
from selmaint_mp.heuristics.neighbourhood import Neighbourhood
from selmaint_mp.search import Search

LEAST_SAMPLE = 24  # moves; with fewer, a step's combinations would cost more than its sample
_FEWEST_STEPS = 20  # that a budget must allow, however many groups there are
_MOST_STEPS = 2000  # that a budget is spread over, since each has a fixed cost in time
_RESTARTS = 20  # descents from afar, below which they seldom beat those from near the best plan

# The evaluations that a descent from no action needs before it passes a random plan.
_TO_BUILD = 8  # for each entry
_TO_REPAIR = 500  # for each entry, where no action breaks a limit and so no plan is on the way
_LEAST_TO_BUILD = 1000  # in all, since a small system takes few moves from each sample


def first_start(near: Neighbourhood, score: Floats, over: Floats, seeded: bool) -> int:
    """Return which of some evaluated plans to descend from first: the best, or else the first.

    In a spread of random plans the first has no action. It is the best start, but the slowest.
    """
    needed = max(_LEAST_TO_BUILD, (_TO_REPAIR if over[0] > 0 else _TO_BUILD) * len(near.vector))
    affordable = near.windows == 1 and near.search.clock.evaluations_left >= needed
    return 0 if affordable and not seeded else int(ranking(score, over)[0])


def affords_restarts(search: Search) -> bool:
    """Whether the budget allows many more descents as long as the first, which has just ended.

    If not, descents are better spent near the best plan, where they are short.
    """
    return search.clock.evaluations_left >= _RESTARTS * search.clock.evaluations


def sample_size(near: Neighbourhood) -> float:
    """Return how many neighbours a step evaluates: about one in each group, or all if no budget."""
    clock = near.search.clock
    budget = clock.evaluations + clock.evaluations_left
    by_groups = min(len(near.space.groups) - 1, budget / _FEWEST_STEPS)
    return max(LEAST_SAMPLE, by_groups, budget / _MOST_STEPS)
