"""`certify` for a problem whose answer is a policy."""

from selmaint_mp.certificates.replay.check import AGREEMENT, Proof, gap_between, replayed
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.errors import InputError, TooLargeError
from selmaint_mp.exact.policies.induction import optimum
from selmaint_mp.problems.adaptive import Adaptive
from selmaint_mp.results import Certificate, Plan, Result
from selmaint_mp.solving.api import evaluate
from selmaint_mp.untyped import Json, Pyomo
from selmaint_mp.version import versions

_OF_A_RULE = (
    "The checker replays only the optimum, so this certificate holds its bound, and does not "
    "vouch for the value of the policy that was given."
)


def certify_policy(
    problem: Adaptive, given: Plan | Result | None, model: Pyomo, clock: Clock
) -> Certificate:
    """Return a certificate for the optimum, or for a first plan with the best policy after it."""
    if model is not None:
        raise InputError(f"model: a certificate for {problem.problem} holds no added constraints")
    instance, notes = problem.to_dict(), []
    claims: dict[str, Json] = dict.fromkeys(("plan", "objective", "proved_gap", "solver_bound"))
    proof = Proof(kind="replay", score=0.0, depth=0)
    exact = isinstance(given, Result) and given.statistics.get("policy") == "optimal"
    if not (exact or isinstance(given, dict | None)):
        notes.append(_OF_A_RULE)
    try:
        with clock.catching_ctrl_c():
            proof, claims = _proved(problem, given, not notes, clock)
    except TooLargeError as error:
        notes = [f"Nothing is proved, since the induction cannot be replayed: {error}."]
    except Stopped:
        notes = ["Nothing is proved, since the replay of the induction did not end in time."]
    return Certificate(
        instance=instance,
        proof=proof.model_dump(),
        proved_bound=problem.objective_of(proof.score),
        references=[],
        versions=versions(),
        notes=notes,
        **claims,
    )


def _proved(
    problem: Adaptive, given: Plan | Result | None, with_plan: bool, clock: Clock
) -> tuple[Proof, dict[str, Json]]:
    process = problem.process()
    best = optimum(process, clock)
    plan = objective = gap = None
    if with_plan:
        plan, objective = process.plan_of(best.policy.first_actions()), best.value.objective
    if isinstance(given, Result) and with_plan and given.plan == plan:
        given = None
    if given is not None and with_plan:
        found = evaluate(problem, given)
        if not found.feasible:
            raise InputError(f"plan: cannot be certified, since {'; '.join(found.violations)}")
        plan, objective = found.plan, found.objective
    depth = best.grid.depth if best.grid and process.missions is None else 0
    least, of_plan = replayed(problem, plan, depth, clock)
    # Another machine's last digits may differ, and must still reach the bound.
    score = max(least.low - AGREEMENT * min(least.low, process.objective_of(least.low)), 0.0)
    if of_plan:
        gap = gap_between(process, of_plan.high, score)
    claims = {"plan": plan, "objective": objective, "proved_gap": gap}
    return Proof(kind="replay", score=score, depth=depth), claims | {
        "solver_bound": process.objective_of(best.bound)
    }
