"""Random runs of a `mission`, from the components' lives and not from the table of options."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.features.load_sharing.fields import shares_load
from selmaint_mp.features.load_sharing.sampling import sample_survivors
from selmaint_mp.features.random_mission.fields import draw
from selmaint_mp.features.structure.fields import system_works
from selmaint_mp.problems.life_field import lives_of
from selmaint_mp.problems.mission.components import Action, Component, Subsystem
from selmaint_mp.problems.mission.physics import Physics
from selmaint_mp.reliability import imperfect, weibull
from selmaint_mp.reliability.failure_modes import TwoModes
from selmaint_mp.reliability.lives import Lives
from selmaint_mp.reliability.sampling import FailureTime, Interpolated, RemainingLife

if TYPE_CHECKING:
    from selmaint_mp.problems.mission.problem import Mission

# The shares of a mission at which two modes' hazard is tabulated, denser where it may be steep.
_GRID = np.linspace(0, 1.001, 20_001) ** 2


def sample_success(problem: Mission, chosen: Ints, runs: int, rng: np.random.Generator) -> Bools:
    """Draw whether the system works at the mission's end, given each component's option."""
    lengths, options = draw(problem.mission_length or 0.0, runs, rng), iter(chosen.tolist())
    working = {}
    for subsystem in problem.subsystems:
        taken = [next(options) for _ in subsystem.components]
        working[subsystem.name] = survivors(problem, subsystem, taken, lengths, rng) >= subsystem.k
    return system_works(problem.structure, working)


def survivors(
    problem: Mission,
    subsystem: Subsystem,
    options: Sequence[int],
    lengths: Floats,
    rng: np.random.Generator,
) -> Ints:
    """Draw how many of a subsystem's components last a mission of each of some lengths."""
    count, times = np.zeros(len(lengths), dtype=np.int64), []
    for component, option in zip(subsystem.components, options, strict=True):
        if component.options:
            count += rng.random(len(lengths)) < component.options[option].reliability
        elif component.working or option:
            action = problem.offered(component)[option - 1] if option else None
            times.append(_failure_time(problem, component, action, float(lengths.max())))
    if subsystem.load_sharing and shares_load(subsystem):
        return sample_survivors(times, len(options), subsystem.load_sharing, lengths, rng)
    return count + sum(time.draw(len(lengths), rng) > lengths for time in times)


def _failure_time(
    physics: Physics, component: Component, action: Action | None, longest: float
) -> FailureTime:
    """Return the time to failure after an action (Pandey 2014, Eq. 2.5 and 2.9 to 2.11)."""
    life, wear = lives_of([component]), component.non_maintainable
    age = wear_age = 0.0 if action and action.kind == "replace" else component.age
    multiplier = 1.0
    if action and action.kind == "imperfect":
        model: Lives | TwoModes = life
        if wear:
            wear_law = np.array([[wear.shape], [wear.scale]])
            model = TwoModes(life.shape, life.scale, wear_law[0], wear_law[1], physics.coupling)
        ratio = np.array(min(component.cost_ratio(action), 1.0))
        m = model.characteristic_constant(np.array([age]))
        restarts = physics.effect == "hazard_adjustment"
        age *= 0.0 if restarts else imperfect.age_reduction(ratio, m).item()
        if physics.effect != "age_reduction":
            p = component.p or physics.p or np.nan
            multiplier = imperfect.hazard_adjustment(ratio, m, p, physics.hazard_exponent).item()
    maintainable = RemainingLife(life.take(0), age, multiplier, physics.survival == "conditional")
    if not wear:
        return maintainable
    # Eq. 3.14: the wear multiplies the maintainable rate by μ^Hn, and adds a rate of its own.
    times = longest * _GRID
    worn = weibull.cumulative_hazard(wear_age + times, wear.shape, wear.scale)
    with np.errstate(over="ignore"):
        factor = physics.coupling ** (worn[0] if physics.coupling_frozen else _midpoints(worn))
        coupled = np.cumsum(np.minimum(factor, 1e100) * np.diff(maintainable.hazard_by(times)))
    return Interpolated(times, np.append(0.0, coupled) + worn - worn[0])


def _midpoints(values: Floats) -> Floats:
    return (values[:-1] + values[1:]) / 2
