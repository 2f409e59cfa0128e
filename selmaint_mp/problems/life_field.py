"""The field `life` of a component: a named distribution, records, or any object with `sf`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal, Protocol, Self

import numpy as np
from pydantic import (
    AfterValidator,
    Field,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    ValidatorFunctionWrapHandler,
    WrapSerializer,
    WrapValidator,
    model_validator,
)

from selmaint_mp.errors import listed
from selmaint_mp.problems import survival_models
from selmaint_mp.problems.fields import (
    Amount,
    Data,
    FrozenDict,
    Name,
    Number,
    Positive,
    Probability,
    Shape,
)
from selmaint_mp.problems.python_objects import set_aside
from selmaint_mp.reliability.curves import InSciPy, Steps
from selmaint_mp.reliability.distributions import GAMMA, LOGLOGISTIC, LOGNORMAL, WEIBULL
from selmaint_mp.reliability.lives import Law, Lives
from selmaint_mp.untyped import Json

MAX_RECORDS = 100_000
_NOTABLE_CUT = 1e-3  # the hazard of a SciPy distribution's negative lives that earns a note

# For each distribution, the sets of parameters of which it takes one.
_TAKES: dict[str, list[tuple[str, ...]]] = {
    "weibull": [("shape", "scale")],
    "exponential": [("rate",), ("mean",)],
    "lognormal": [("mu", "sigma")],
    "gamma": [("shape", "scale")],
    "loglogistic": [("shape", "scale")],
    "scipy": [("name", "parameters")],
    "empirical": [("failures",), ("failures", "censored"), ("ages", "survival")],
}
_BY_SHAPE_AND_SCALE = {"weibull": WEIBULL, "gamma": GAMMA, "loglogistic": LOGLOGISTIC}
_UNSTORABLE = (
    "a life given as a Python object ({}) cannot be stored, since a file holds data and no code. "
    "Give it by its distribution and parameters, as an empirical life, or as a frozen scipy.stats "
    "distribution"
)


class Life(Data):
    """A life distribution, by its name and parameters."""

    distribution: Literal[
        "weibull", "exponential", "lognormal", "gamma", "loglogistic", "scipy", "empirical"
    ]
    shape: Shape | None = None
    scale: Positive | None = None
    rate: Positive | None = Field(None, description="Failures for each unit of time")
    mean: Positive | None = Field(None, description="Of the time from the location")
    mu: Number | None = Field(None, ge=-34, le=34, description="The mean of ln(life)")
    sigma: Number | None = Field(None, ge=0.01, le=5, description="Its standard deviation")
    location: Amount | None = Field(None, description="The age before which none fails")
    name: Name | None = Field(None, description="Of a continuous distribution in scipy.stats")
    parameters: Annotated[dict[Name, Number], AfterValidator(FrozenDict)] | None = None
    failures: tuple[Amount, ...] | None = Field(
        None, min_length=1, max_length=MAX_RECORDS, description="The ages at which units failed"
    )
    censored: tuple[Amount, ...] | None = Field(
        None, max_length=MAX_RECORDS, description="The ages at which units were last seen working"
    )
    ages: tuple[Amount, ...] | None = Field(
        None, min_length=1, max_length=MAX_RECORDS, description="Of the steps of a survival curve"
    )
    survival: tuple[Probability, ...] | None = Field(None, description="From each of the ages on")

    @model_validator(mode="before")
    @classmethod
    def _guess_nothing(cls, data: Json) -> Json:
        if isinstance(data, Mapping) and "rate" in data and "distribution" not in data:
            raise ValueError(
                "distribution: is required; a constant failure rate is exponential, which is also "
                "the Weibull life of shape 1 and scale 1/rate"
            )
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self.parameters_given()
        if self.distribution not in ("scipy", "empirical"):  # their own data say where they begin
            given -= {"location"}
        takes = _TAKES[self.distribution]
        if given not in map(set, takes):
            wanted = (", or " if len(takes) > 2 else " or ").join(map(" and ".join, takes))
            found = ", ".join(sorted(given)) or "none"
            raise ValueError(f"the {self.distribution} distribution takes {wanted} (got {found})")
        _ = self.law  # so that SciPy's objections come with the rest of the file's
        return self

    def parameters_given(self) -> set[str]:
        given = {name for name in Life.model_fields if getattr(self, name) is not None}
        return given - {"distribution"}

    @cached_property
    def law(self) -> Law:
        location = self.location or 0.0
        if self.name is not None and self.parameters is not None:
            return survival_models.law_in_scipy(self.name, self.parameters)
        if self.failures is not None:
            return Law(Steps.kaplan_meier(self.failures, self.censored or ()))
        if self.ages is not None and self.survival is not None:
            return Law(_steps(self.ages, self.survival))
        if self.mu is not None and self.sigma is not None:
            return Law(LOGNORMAL, self.sigma, math.exp(self.mu), location)
        if self.shape is not None and self.scale is not None:
            return Law(_BY_SHAPE_AND_SCALE[self.distribution], self.shape, self.scale, location)
        return Law(WEIBULL, 1.0, 1 / self.rate if self.rate else self.mean or 1.0, location)


def _steps(ages: Sequence[float], survival: Sequence[float]) -> Steps:
    if len(ages) != len(survival):
        raise ValueError(f"survival: has {len(survival)} values for {len(ages)} ages")
    if any(earlier >= later for earlier, later in pairwise(ages)):
        raise ValueError("ages: must rise from each to the next")
    if any(earlier < later for earlier, later in pairwise(survival)):
        raise ValueError("survival: must never rise")
    with np.errstate(divide="ignore"):
        return Steps.of(np.array(ages), -np.log(survival), ages[-1])


class OwnLife:
    """A life given as an object with a survival function."""

    def __init__(self, model: object) -> None:
        self.model = model
        self.law = survival_models.law_of_object(model)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OwnLife) and other.model is self.model

    def __hash__(self) -> int:
        return id(self.model)


def _read(value: object, as_life: ValidatorFunctionWrapHandler) -> Life | OwnLife:
    if isinstance(value, OwnLife):
        return value
    if not survival_models.has_survival(value):
        if not isinstance(value, Mapping | Life):
            raise ValueError(
                'should be an object such as {"distribution": "exponential", "mean": 500}, or in '
                "Python a frozen scipy.stats distribution or anything with a method sf"
            )
        return as_life(value)
    for form in survival_models.stored_forms(value):
        try:
            return as_life(form)
        except ValueError:
            continue  # past the limits of this form, as a location below 0 is
    return OwnLife(value)


def _write(
    life: Life | OwnLife, as_data: SerializerFunctionWrapHandler, info: SerializationInfo
) -> Json:
    if isinstance(life, OwnLife):
        return set_aside(life, _UNSTORABLE.format(type(life.model).__name__), info.context)
    return as_data(life)


LifeField = Annotated[Life, WrapValidator(_read), WrapSerializer(_write)]


class Mortal(Protocol):
    """A component with a `life`, or with the `shape` and `scale` of a Weibull one."""

    name: str
    shape: float | None
    scale: float | None
    life: Life | None
    age: float


def require_one_life(component: Mortal) -> None:
    weibull = {"shape": component.shape, "scale": component.scale}
    missing = [name for name, value in weibull.items() if value is None]
    if component.life is None and missing:
        raise ValueError(f"{missing[0]}: is required; give shape and scale, or life")
    if component.life is not None and len(missing) < len(weibull):
        raise ValueError("give either life, or shape and scale, not both")


def law_of(component: Mortal) -> Law:
    if component.life is not None:
        return component.life.law
    assert component.shape is not None and component.scale is not None
    return Law(WEIBULL, component.shape, component.scale)


def lives_of(components: Sequence[Mortal]) -> Lives:
    return Lives.of([law_of(component) for component in components])


def require_means(components: Iterable[Mortal], purpose: str) -> None:
    """Refuse a life whose mean is infinite, where the mean residual life is needed."""
    doubtful = [component for component in components if component.life is not None]
    if doubtful and not (finite := lives_of(doubtful).has_mean).all():
        endless = doubtful[int(finite.argmin())]
        way_out = (
            "; its curve never falls to 0, so fit a distribution to the records, or count the "
            "oldest of them as a failure"
        ) * isinstance(law_of(endless).family, Steps)
        raise ValueError(
            f"the life of {endless.name!r} has an infinite mean, but {purpose} rests on the mean "
            f"residual life{way_out}"
        )


def life_remarks(components: Iterable[Mortal], time: float) -> list[str]:
    """Warn of lives that are used where their data say nothing, if the components run this long."""
    given = [component for component in components if component.life is not None]
    if not given:
        return []
    lives, age = lives_of(given), np.array([component.age for component in given])
    names, remarks = np.array([component.name for component in given], dtype=object), []
    beyond, ended = lives.passes_records(age, time), np.isinf(lives.cumulative_hazard(age + time))
    for affected, reading in (
        (beyond & ~ended, "stays flat there, so no failure is counted"),
        (beyond & ended, "is 0 there, so a failure is taken as certain"),
    ):
        if affected.any():
            remarks.append(
                f"Warning: without maintenance, {listed(names[affected])} would run at ages beyond "
                f"the records. The survival curve {reading}."
            )
    families = (law_of(component).family for component in given)
    cut = [isinstance(family, InSciPy) and family.cut_off[0] > _NOTABLE_CUT for family in families]
    if any(cut):
        remarks.append(
            f"The distribution of {listed(names[cut])} has negative lives. They are cut off, and "
            "the rest is scaled up to a probability of 1."
        )
    return remarks
