"""`environment`: an instance as a task for reinforcement learning."""

from typing import TYPE_CHECKING

from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.extras import require
from selmaint_mp.problems import registry
from selmaint_mp.problems.adaptive import Adaptive
from selmaint_mp.problems.base import Problem

if TYPE_CHECKING:
    from selmaint_mp.experiments.gymnasium_environment import Maintenance


def environment(problem: Problem) -> "Maintenance":
    """Return a Gymnasium environment in which a step is a break and the mission after it.

    Args:
        problem: An instance of `dynamic`, of any size.

    Returns:
        An environment whose action has a number for each component, in the order of
        `problem.action_names`. Actions are taken in that order, and one that is not on offer or
        would break a limit is dropped and named in `info["dropped"]`. The reward is minus the
        cost, or 1 for a success, and is not discounted; `env.discount` is the instance's factor.
        `info` also has the `t`, `states` and `left` that a policy takes, and an `action_mask`.

    Examples:
        >>> env = sm.environment(sm.load("made-up-compressor-station"))
        >>> observation, info = env.reset(seed=0)
        >>> action = env.action_space.sample(mask=info["action_mask"])
        >>> observation, reward, terminated, truncated, info = env.step(action)
    """
    problem = Strategy.of(problem).problem
    if not isinstance(problem, Adaptive):
        registry.refuse("environment", problem, lambda kind: issubclass(kind, Adaptive))
    require("gymnasium", "gym")
    from selmaint_mp.experiments.gymnasium_environment import Maintenance  # needs the extra

    return Maintenance(problem.process(lumped=False))
