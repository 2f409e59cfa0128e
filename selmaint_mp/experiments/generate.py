"""Seeded random instances of every problem. Each has a feasible plan."""

import numpy as np

from selmaint_mp.errors import InputError, check_number, choices
from selmaint_mp.problems.base import Problem, without_garbage_collection
from selmaint_mp.problems.crews import MAX_CREWS, MAX_SETUPS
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
    tightness: float = 0.6,
    family: str = "plain",
    seed: int = 0,
) -> Problem:
    """Return a random instance. A size that the problem does not have is an error.

    `redundancy` is the components in a subsystem, and `actions` counts doing nothing. `tightness`
    runs from 0 (loose limits) to 1. Every problem has the families plain and identical; an
    unknown family's error lists a problem's others. `crews` and `setups` go with the families of
    those names.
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
    ):
        if value is not None:
            if name not in sizes:
                others = [key for key, own in generator.families.items() if name in own.sizes]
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
