"""Seeded random instances of every problem. Each has a feasible plan."""

import numpy as np

from selmaint_mp.errors import InputError, check_number, choices
from selmaint_mp.features.crews.fields import MAX_CREWS
from selmaint_mp.features.setups.fields import MAX_SETUPS
from selmaint_mp.problems.base import Problem, without_garbage_collection
from selmaint_mp.problems.fields import MAX_COMPONENTS, MAX_RESOURCES
from selmaint_mp.problems.generation import Draws
from selmaint_mp.problems.registry import problem_class

_MAX_AMOUNTS = 4_000_000  # more would make a file above the size that `load` reads


def generate(
    problem: str,
    *,
    components: int | None = None,
    redundancy: int | None = None,
    actions: int | None = None,
    resources: int | None = None,
    periods: int | None = None,
    scenarios: int | None = None,
    crews: int | None = None,
    setups: int | None = None,
    system_size: int | None = None,
    tightness: float = 0.6,
    family: str = "plain",
    seed: int = 0,
) -> Problem:
    """Return a random instance that has a feasible plan.

    A size that is left out takes the problem's default, and one that the problem does not have is
    an error. The same seed gives the same instance under the same version of NumPy.

    Args:
        problem: The problem's name, such as "mission".
        components: The number of components.
        redundancy: The number of components in a subsystem.
        actions: The number of actions for each component, counting doing nothing.
        resources: The number of limited resources.
        periods: The number of periods of a schedule.
        scenarios: The number of scenarios, or of levels of a random length or demand.
        crews: The number of crews, in the family "crews".
        setups: The number of set-ups, in the family "setups".
        system_size: The number of components in each system of a fleet.
        tightness: From 0 for loose limits to 1.
        family: The kind of data. Every problem has "plain" and "identical", and the error for an
            unknown family lists its others.
        seed: The seed of the random numbers.

    Returns:
        The instance, whose `source` records these settings.

    Examples:
        >>> sm.generate("mission", components=40, family="correlated", seed=1).name
        'mission-correlated-40-1'
    """
    kind = problem_class(problem)
    generator = kind.generator
    if generator is None:
        raise InputError(f"generate: {problem} has no generator of random instances")
    if family not in generator.families:
        hint = choices("", generator.families)
        raise InputError(f"family: {problem} has none named {family!r}; {hint}")
    check_number("tightness", tightness, 0, 1, float)
    check_number("seed", seed, 0, 2**63, int)
    chosen = generator.families[family]
    sizes = {**generator.sizes, **chosen.sizes}
    for name, value, low, high in (
        ("components", components, 1, MAX_COMPONENTS),
        ("redundancy", redundancy, 1, 1000),
        ("actions", actions, 2, generator.most_actions),
        ("resources", resources, 1, MAX_RESOURCES),
        ("periods", periods, 2, 200),
        ("scenarios", scenarios, 1, 20),
        ("crews", crews, 1, MAX_CREWS),
        ("setups", setups, 1, MAX_SETUPS),
        ("system_size", system_size, 1, 1000),
    ):
        if value is not None:
            if name not in sizes:
                others = [key for key, other in generator.families.items() if name in other.sizes]
                only = f", but for the family {' or '.join(others)}" if others else ""
                raise InputError(f"{name}: does not apply to {problem}{only}")
            check_number(name, value, low, high, int)
            sizes[name] = int(value)
    for_each_option = sizes.get("resources", sizes.get("scenarios", 2))
    if sizes["components"] * sizes["actions"] * for_each_option > _MAX_AMOUNTS:
        raise InputError(
            "components: with these sizes the file would be above the limit of 256 MiB"
        )
    draws = Draws(np.random.default_rng(seed), tightness, identical=chosen.identical, **sizes)
    settings = ", ".join(f"{name} {value}" for name, value in sizes.items())
    head = {
        "format": 1,
        "problem": problem,
        "name": f"{problem}-{family}-{draws.components}-{seed}",
        "source": f"Random: family {family}, {settings}, tightness {tightness}, seed {seed}.",
    }
    with without_garbage_collection():
        made = kind.parse(head | chosen.make(draws), "generate")
    if generator.limits is None:
        return made
    return kind.parse(made.to_dict() | generator.limits(made, tightness), "generate")
