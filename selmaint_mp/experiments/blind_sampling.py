"""A warning for a search that does no better than plans drawn at random."""

import math

import numpy as np

from selmaint_mp.experiments.contest import Contest
from selmaint_mp.experiments.entrants import Entrant, Method
from selmaint_mp.heuristics.population import spread_plans
from selmaint_mp.heuristics.task import Task
from selmaint_mp.results import Result

_BATCH = 50
# These keep the check near a second. A search that loses to fewer draws loses to more.
_MOST_DRAWS = 20_000
_MOST_ENTRIES = 2_000_000


def blind_sampling(task: Task) -> None:
    """Evaluate random plans, which range from no action to all, and learn nothing from them."""
    rng = np.random.default_rng(task.seed)
    for _ in range(max(1, _MOST_ENTRIES // (_BATCH * len(task.sizes)))):
        task.evaluate(spread_plans(task.sizes, _BATCH, rng))


def _searches(contest: Contest, target: float) -> dict[str, tuple[float, int]]:
    """Return the median score and evaluations of each search whose median misses the target."""
    runs: dict[str, list[Result]] = {}
    for outcome in contest.outcomes:
        if outcome.entrant.searches and outcome.result:
            runs.setdefault(outcome.entrant.label, []).append(outcome.result)
    medians = {}
    for label, results in runs.items():
        gaps = [contest.gap(result.objective) for result in results]
        spent = int(np.median([result.statistics.get("evaluations", 0) for result in results]))
        if spent and np.median([math.inf if gap is None else gap for gap in gaps]) > target:
            scores = [_score(contest, result.objective) for result in results]
            medians[label] = (float(np.median(scores)), spent)
    return medians


def _score(contest: Contest, objective: float | None) -> float:
    return math.inf if objective is None else contest.goal.score(objective)


def blind_warnings(
    contest: Contest, target: float, model: Method | None, time_limit: float | None
) -> list[str]:
    """Name the searches whose median plan blind sampling matches, with no more evaluations."""
    searches = _searches(contest, target)
    if not searches:
        return []
    budget = min(_MOST_DRAWS, max(spent for _, spent in searches.values()))
    sampler = Entrant("blind", blind_sampling, {"evaluations": budget, "time_limit": time_limit})
    history = sampler.following(model).run(contest.problem, 0).history
    beaten = []
    for label, (score, spent) in searches.items():
        drawn = (
            _score(contest, row["objective"]) for row in history if row["evaluations"] <= spent
        )
        if (blind := min(drawn, default=math.inf)) < math.inf and blind <= score:
            beaten.append(label)
    where = f" on {contest.instance}" if contest.instance else ""
    warning = (
        f"No better than blind sampling{where}: {', '.join(beaten)}. Plans drawn at random did as "
        "well with no more evaluations, so a win over such an entrant shows little."
    )
    return [warning] if beaten else []
