"""What each action does to a component over the next mission, for all options at once."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.features.random_mission.fields import MissionLength
from selmaint_mp.problems.fields import LARGEST, AboveOne, Data, Flag, Number
from selmaint_mp.problems.life_field import lives_of, require_means
from selmaint_mp.problems.mission.components import Action, Component
from selmaint_mp.reliability import imperfect
from selmaint_mp.reliability.failure_modes import TwoModes
from selmaint_mp.reliability.lives import Lives


class Physics(Data):
    """The settings that apply to every component given by its physics."""

    mission_length: MissionLength | None = Field(
        None, description="A number, levels with their probabilities, or a distribution"
    )
    survival: Literal["conditional", "unconditional"] = Field(
        "conditional", description="Garg & Singh do not condition on the age reached"
    )
    effect: Literal["hybrid", "age_reduction", "hazard_adjustment"] = "hybrid"
    p: AboveOne | None = Field(None, description="The hazard rises by at most p / (p - 1)")
    hazard_exponent: Literal["m", "1/m"] = "m"
    coupling: Number = Field(1.0, ge=1, le=LARGEST, description="mu of Pandey's Eq. 3.14")
    coupling_frozen: Flag = Field(False, description="Keep the coupling at its value at the break")

    def hazard(self, lives: Lives, age: Floats, length: float | Floats) -> Floats:
        """Return the cumulative hazard of a mission for components that start it at some age."""
        if self.survival == "conditional":
            return lives.mission_hazard(age, length)
        return lives.cumulative_hazard(age + length)

    def check_imperfect(self, maintained: Sequence[Component]) -> None:
        """Refuse imperfect maintenance of components for which its effect is not defined."""
        lacks_p = self.p is None and any(c.p is None for c in maintained)
        if lacks_p and self.effect != "age_reduction":
            raise ValueError("p: is required for the hazard adjustment of imperfect maintenance")
        require_means(maintained, "imperfect maintenance")


@dataclass(frozen=True)
class Outcomes:
    """One row for each option."""

    hazard: Floats  # with a column for each mission length
    effective_age: Floats
    characteristic_constant: Floats


@dataclass(frozen=True)
class Effects:
    """What each option does to its component, for a mission of any length."""

    hazards: Callable[[Ints, Floats], Floats]  # of some options, with a column for each time
    effective_age: Floats
    characteristic_constant: Floats

    def outcomes(self, lengths: Iterable[float]) -> Outcomes:
        every = np.arange(len(self.effective_age))
        hazard = np.hstack([self.hazards(every, np.array([length])) for length in lengths])
        return Outcomes(hazard, self.effective_age, self.characteristic_constant)


def effects(
    physics: Physics, components: Sequence[Component], actions: Sequence[Sequence[Action]]
) -> Effects:
    """Return the effects of doing nothing and of each action, component after component."""
    owner = np.repeat(np.arange(len(components)), [len(offered) + 1 for offered in actions])
    kind = np.array([k for offered in actions for k in ("nothing", *(a.kind for a in offered))])
    partial, replaced = kind == "imperfect", kind == "replace"
    age, working = np.array([(c.age, c.working) for c in components]).T
    lives = lives_of(components)
    modes = [c.non_maintainable for c in components]
    wear = np.array([(m.shape, m.scale) if m else (1.0, 1.0) for m in modes])
    coupled = np.array([m is not None for m in modes])

    def two_modes(rows: Bools | np.ndarray) -> TwoModes:
        taken = lives.take(rows)
        return TwoModes(taken.shape, taken.scale, wear[rows, 0], wear[rows, 1], physics.coupling)

    constant = np.zeros(len(components))
    if not coupled.all():
        constant = lives.characteristic_constant(age)
    if coupled.any():
        constant[coupled] = two_modes(coupled).characteristic_constant(age[coupled])

    reduction, adjustment = np.where(replaced, 0.0, 1.0), np.ones(len(kind))
    pairs = zip(components, actions, strict=True)
    ratios = [c.cost_ratio(a) for c, action in pairs for a in action if a.kind == "imperfect"]
    ratio, m = np.minimum(ratios, 1.0), constant[owner[partial]]
    # Pure hazard adjustment restarts the hazard from age 0 (Pandey 2014, Eq. 2.5 with b = 0).
    restarts = physics.effect == "hazard_adjustment"
    reduction[partial] = 0.0 if restarts else imperfect.age_reduction(ratio, m)
    if physics.effect != "age_reduction":
        p = np.array([c.p or physics.p for c in components], dtype=float)[owner[partial]]
        adjustment[partial] = imperfect.hazard_adjustment(ratio, m, p, physics.hazard_exponent)

    after, wear_age = reduction * age[owner], np.where(replaced, 0.0, age[owner])
    stays_down = (kind == "nothing") & (working[owner] == 0)

    def hazards(options: Ints, times: Floats) -> Floats:
        rows, both = options[:, None], coupled[owner[options]]
        alone = physics.hazard(lives.take(owner[rows]), after[rows], times)
        found = adjustment[rows] * np.minimum(alone, 1e200)
        if both.any():
            rows = rows[both]
            found[both] = two_modes(owner[rows]).mission_hazard(
                after[rows], wear_age[rows], adjustment[rows], times, physics.coupling_frozen
            )
        found[stays_down[options]] = np.inf
        return found

    return Effects(hazards, after, constant[owner])
