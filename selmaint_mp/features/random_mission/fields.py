"""The fields that hold a random quantity: levels with their probabilities, or a distribution."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self, get_args

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from selmaint_mp.arrays import Floats
from selmaint_mp.problems.fields import LARGEST, Amount, Count, Data, Positive, Probability
from selmaint_mp.problems.life_field import Life
from selmaint_mp.reliability.lives import Lives

MAX_LEVELS = 100
DEFAULT_LEVELS = 7  # of a distribution; the work of an exact method grows with their square
_TAIL_POWER = 3  # with 1, seven levels can miss half of a small unreliability; 4 gains no more
_ADDS_UP = 1e-9  # how far the probabilities' sum may be from 1

Chances = dict[float, float]
"""The probability of each level, from the lowest. None is 0."""


class Level(Data):
    level: Amount
    probability: Probability


class Length(Level):
    level: Positive


def _adding_up(levels: Sequence[Level]) -> Sequence[Level]:
    total = math.fsum(entry.probability for entry in levels)
    if abs(total - 1) > _ADDS_UP:
        raise ValueError(f"the probabilities add up to {total:.12g}, not 1")
    return levels


class Continuous(Data):
    """A distribution that is replaced by a few levels."""

    levels: Count = Field(DEFAULT_LEVELS, le=MAX_LEVELS, description="To discretise it into")

    @abstractmethod
    def quantiles(self, shares: Floats) -> Floats: ...

    def discretised(self) -> list[tuple[float, float]]:
        """Return levels and probabilities by Gauss's rule in v, for the quantiles at 1 − v³.

        The cube moves levels towards long missions, which cause most failures of a reliable
        system. Unlike a rule that matches moments, this one serves tails of any weight.
        """
        from scipy.special import roots_jacobi  # which is slow to import

        nodes, weights = roots_jacobi(self.levels, _TAIL_POWER - 1, 0)
        levels = self.quantiles(1 - ((1 - nodes) / 2) ** _TAIL_POWER)
        return list(zip(levels.tolist(), weights / weights.sum(), strict=True))


class LikeALife(Continuous, Life):
    """Any distribution that a component's life can have."""

    @model_validator(mode="before")
    @classmethod
    def _known(cls, data: object) -> object:
        known = [*_SHAPES, *get_args(Life.model_fields["distribution"].annotation)]
        known.remove("empirical")  # a list of levels states such lengths exactly
        if isinstance(data, Mapping) and data.get("distribution") not in known:
            raise ValueError(f"distribution: must be one of {', '.join(known)}")
        return data

    def quantiles(self, shares: Floats) -> Floats:
        return Lives.of([self.law]).take(0).age_at(-np.log1p(-shares))


class Normal(Continuous):
    """Cut off at 0. The parameters are those before the cut."""

    distribution: Literal["normal"]
    mean: Positive
    deviation: Positive

    def quantiles(self, shares: Floats) -> Floats:
        from scipy.special import ndtr, ndtri  # which is slow to import

        cut_off = ndtr(-self.mean / self.deviation)
        return self.mean + self.deviation * ndtri(cut_off + shares * (1 - cut_off))


class Bounded(Continuous):
    distribution: Literal["uniform", "triangular"]
    low: Amount
    mode: Amount | None = None
    high: Positive

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.mode is None) != (self.distribution == "uniform"):
            raise ValueError("mode: a triangular distribution has one, and a uniform one has none")
        if self.low >= self.high:
            raise ValueError("high: must be above low")
        if self.mode is not None and not self.low <= self.mode <= self.high:
            raise ValueError("mode: must lie between low and high")
        return self

    def quantiles(self, shares: Floats) -> Floats:
        width = self.high - self.low
        if self.mode is None:
            return self.low + width * shares
        peak = (self.mode - self.low) / width
        rising, falling = np.sqrt(shares * peak), 1 - np.sqrt((1 - shares) * (1 - peak))
        return self.low + width * np.where(shares < peak, rising, falling)


_SHAPES = {"normal": "<normal>", "uniform": "<bounded>", "triangular": "<bounded>"}


def _form(value: object) -> str:
    if isinstance(value, list | tuple):
        return "<levels>"
    if not isinstance(value, Mapping | Continuous):
        return "<number>"
    return _SHAPES.get(str(dict(value).get("distribution")), "<life>")


_SOME = Field(min_length=1, max_length=MAX_LEVELS)

MissionLength = Annotated[
    Annotated[Positive, Tag("<number>")]
    | Annotated[tuple[Length, ...], _SOME, AfterValidator(_adding_up), Tag("<levels>")]
    | Annotated[LikeALife, Tag("<life>")]
    | Annotated[Normal, Tag("<normal>")]
    | Annotated[Bounded, Tag("<bounded>")],
    Discriminator(_form),
]

Demand = Annotated[
    Annotated[Amount, Tag("<number>")]
    | Annotated[tuple[Level, ...], _SOME, AfterValidator(_adding_up), Tag("<levels>")],
    Discriminator(lambda value: "<levels>" if isinstance(value, list | tuple) else "<number>"),
]

Random = float | tuple[Level, ...] | Continuous


def chances_of(value: Random) -> Chances:
    """Return the levels of a field. Equal ones are merged."""
    if isinstance(value, Continuous):
        pairs = [(min(max(x, 1 / LARGEST), LARGEST), p) for x, p in value.discretised()]
    elif isinstance(value, tuple):
        pairs = [(entry.level, entry.probability) for entry in value if entry.probability]
    else:
        return {value: 1.0}
    total, chances = math.fsum(p for _, p in pairs), dict[float, float]()
    for level, probability in sorted(pairs):
        chances[level] = chances.get(level, 0.0) + float(probability) / total
    return chances


def draw(value: Random, runs: int, rng: np.random.Generator) -> Floats:
    """Draw a field for some runs. A distribution is drawn as it is, and not by its levels."""
    if isinstance(value, Continuous):
        return value.quantiles(rng.random(runs))
    chances = chances_of(value)
    return rng.choice(list(chances), runs, p=list(chances.values()))


def mean_of(chances: Chances) -> float:
    return math.fsum(level * probability for level, probability in chances.items())


def discretisation_remarks(field: str, value: Random | None) -> list[str]:
    if not isinstance(value, Continuous):
        return []
    levels = list(chances_of(value))
    return [
        f"The distribution of {field} is discretised into {value.levels} levels, from "
        f"{levels[0]:.4g} to {levels[-1]:.4g}. Reliabilities and bounds hold for those levels. "
        f"To see the error, raise {field}.levels, or use simulate, which draws the distribution."
    ]
