"""Lives that come from other packages: SciPy's distributions, and objects that give a survival."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Protocol, TypeGuard

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.errors import choices
from selmaint_mp.reliability.distributions import Curve
from selmaint_mp.reliability.lives import Law
from selmaint_mp.reliability.quadrature import Hazard
from selmaint_mp.untyped import Raw

if TYPE_CHECKING:
    from scipy.stats import rv_continuous

# SurPyval and SciPy have sf, SciPy's random variables ccdf, and the package `reliability` SF.
_SURVIVAL_METHODS = ("sf", "ccdf", "SF")
_PROBED_AGES = np.concatenate(([0], np.geomspace(1e-6, 1e12, 181), np.geomspace(1e13, 1e109, 49)))
_SPENT = 30.0  # past this hazard, a survival that is computed as 1 − cdf may be mere noise
_ROUNDING = 1e-9  # by which a survival may seem to rise, or to pass 1
_BY_SHAPE_AND_SCALE = {"weibull_min": "weibull", "gamma": "gamma", "fisk": "loglogistic"}


class _Frozen(Protocol):
    """A SciPy distribution with values for its parameters."""

    dist: "rv_continuous"
    args: tuple[float, ...]
    kwds: dict[str, float]


def _is_frozen(model: object) -> TypeGuard[_Frozen]:
    return hasattr(model, "dist")


def has_survival(model: object) -> bool:
    return any(callable(getattr(model, name, None)) for name in _SURVIVAL_METHODS)


def _survival(model: object, ages: Floats) -> Floats:
    method = next(name for name in _SURVIVAL_METHODS if hasattr(model, name))
    function = getattr(model, method)
    if method == "SF":
        function = partial(function, show_plot=False)
    try:
        return np.asarray(function(ages), dtype=float).reshape(ages.shape)
    except (TypeError, ValueError):  # it may take one age at a time
        return np.array([_at_one_age(function, age) for age in ages.tolist()])


def _at_one_age(function: Callable[[float], float], age: float) -> float:
    try:
        return float(function(age))
    except OverflowError:
        return 0.0


def _hazard(model: object, start: float, ages: Floats) -> Floats:
    """Return −ln of a model's survival, at ages counted from `start`."""
    with np.errstate(all="ignore"):
        if hasattr(model, "logsf") and hasattr(model, "dist"):  # it keeps a far tail's digits
            return -model.logsf(start + ages)
        return -np.log(np.maximum(_survival(model, start + ages), 0))


def _up_to(end: float, hazard: Hazard, ages: Floats) -> Floats:
    found, within = np.full(ages.shape, np.inf), ages < end
    if within.any():
        found[within] = hazard(ages[within])
    return np.where(np.isnan(found), np.inf, found)


def _end_of_curve(hazard: Hazard) -> float:
    """Check a survival curve, and return the age from which it is 0 or has no digits left."""
    try:
        found = hazard(_PROBED_AGES)
    except Exception as error:
        raise ValueError(f"its sf fails: {type(error).__name__}: {error}") from None
    if not -_ROUNDING <= found[0] < _SPENT:
        raise ValueError("its sf must be above 0 and at most 1 at age 0")
    for age, before, now in zip(_PROBED_AGES[1:].tolist(), found, found[1:], strict=False):
        if now == np.inf or (before > _SPENT and not now > before):
            return age
        if not math.exp(-max(now, -1.0)) <= math.exp(-before) + _ROUNDING:
            raise ValueError(f"its sf must be a number that never rises, unlike at age {age:.3g}")
    return math.inf


def law_of_object(model: object, start: float = 0.0) -> Law:
    hazard = partial(_hazard, model, start)
    return Law(Curve(partial(_up_to, _end_of_curve(hazard), hazard)), location=start)


def law_in_scipy(name: str, parameters: Mapping[str, float]) -> Law:
    return _law_in_scipy(name, tuple(sorted(parameters.items())))


@lru_cache(maxsize=4096)  # components of one type then share a curve, and are computed together
def _law_in_scipy(name: str, parameters: tuple[tuple[str, float], ...]) -> Law:
    from scipy import stats  # slow to import

    known = {key: own for key, own in vars(stats).items() if isinstance(own, stats.rv_continuous)}
    if name not in known:
        raise ValueError(f"name: {name!r} is no continuous distribution; {choices(name, known)}")
    names, given = _parameter_names(known[name]), dict(parameters)
    if not set(names[:-2]) <= set(given) <= set(names):
        raise ValueError(f"parameters: those of {name} are {', '.join(names)}")
    frozen = known[name](**given)
    start = float(frozen.support()[0])
    if math.isnan(start):
        raise ValueError(f"parameters: are outside the range that {name} allows")
    return law_of_object(frozen, max(start, 0.0))


def _parameter_names(distribution: "rv_continuous") -> list[str]:
    return [*(distribution.shapes or "").replace(",", " ").split(), "loc", "scale"]


def stored_forms(model: object) -> Iterator[Raw]:
    """Yield the ways to write a frozen SciPy distribution as a `life`, the plainest first."""
    if not _is_frozen(model):
        return
    from scipy import stats

    name = str(getattr(model.dist, "name", ""))
    if type(getattr(stats, name, None)) is not type(model.dist):  # a user's own subclass
        return
    names = _parameter_names(model.dist)
    given = {"loc": 0, "scale": 1} | dict(zip(names, model.args, strict=False)) | model.kwds
    if any(np.ndim(value) for value in given.values()):
        raise ValueError("the distribution's parameters must be single numbers, not arrays")
    parameters = {key: float(value) for key, value in given.items()}
    shape, scale = parameters[names[0]], parameters["scale"]
    location = {"location": parameters["loc"]} if parameters["loc"] else {}
    if name in _BY_SHAPE_AND_SCALE:
        yield {"distribution": _BY_SHAPE_AND_SCALE[name], "shape": shape, "scale": scale} | location
    elif name == "expon":
        yield {"distribution": "exponential", "mean": scale} | location
    elif name == "lognorm" and scale > 0:
        yield {"distribution": "lognormal", "mu": math.log(scale), "sigma": shape} | location
    yield {"distribution": "scipy", "name": name, "parameters": parameters}
