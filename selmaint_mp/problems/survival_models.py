"""Lives that come from other packages: SciPy's distributions, and objects that give a survival."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache, lru_cache, partial
from typing import TYPE_CHECKING, Protocol, TypeGuard

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.errors import choices
from selmaint_mp.reliability.curves import Function, InSciPy, Steps
from selmaint_mp.reliability.lives import Law
from selmaint_mp.reliability.quadrature import Hazard
from selmaint_mp.untyped import Json, Raw

if TYPE_CHECKING:
    from scipy.stats import rv_continuous

# SurPyval and SciPy have sf, SciPy's random variables ccdf, and the package `reliability` SF. The
# last is that of lifelines.
_SURVIVAL_METHODS = ("sf", "ccdf", "SF", "survival_function_at_times")
_PROBED_AGES = np.concatenate(([0], np.geomspace(1e-6, 1e12, 181), np.geomspace(1e13, 1e109, 49)))
_SPENT = 30.0  # past this hazard, a survival that is computed as 1 − cdf may be mere noise
_ROUNDING = 1e-9  # by which a survival may seem to rise, or to pass 1
_MOST_STEPS_SOUGHT = 20_000  # a function with more is integrated like a smooth one
_BY_SHAPE_AND_SCALE = {"weibull_min": "weibull", "gamma": "gamma", "fisk": "loglogistic"}
# For each of lifelines' fitters that is a named life, the attribute that holds each parameter.
_FITTERS = {
    "WeibullFitter": ("weibull", {"shape": "rho_", "scale": "lambda_"}),
    "ExponentialFitter": ("exponential", {"mean": "lambda_"}),
    "LogNormalFitter": ("lognormal", {"mu": "mu_", "sigma": "sigma_"}),
    "LogLogisticFitter": ("loglogistic", {"shape": "beta_", "scale": "alpha_"}),
}


class _Frozen(Protocol):
    """A SciPy distribution with values for its parameters."""

    dist: "rv_continuous"
    args: tuple[float, ...]
    kwds: dict[str, float]


def _is_frozen(model: object) -> TypeGuard[_Frozen]:
    return hasattr(model, "dist")


def _survival_function(model: object) -> Callable[..., Json] | None:
    for name in _SURVIVAL_METHODS:
        function = getattr(model, name, None)
        function = getattr(function, "evaluate", function)  # as in the result of scipy.stats.ecdf
        if callable(function):
            return partial(function, show_plot=False) if name == "SF" else function
    return None


def has_survival(model: object) -> bool:
    return _survival_function(model) is not None


def _survival(model: object, ages: Floats) -> Floats:
    function = _survival_function(model)
    assert function is not None
    try:
        return np.asarray(function(ages), dtype=float).reshape(ages.shape)
    except (TypeError, ValueError):  # it may take one age at a time
        return np.array([_at_one_age(function, age) for age in ages.tolist()])


def _at_one_age(function: Callable[[float], float], age: float) -> float:
    try:
        return float(function(age))
    except OverflowError:
        return 0.0


def _hazard(model: object, ages: Floats) -> Floats:
    """Return −ln of a model's survival."""
    with np.errstate(all="ignore"):
        if hasattr(model, "logsf") and hasattr(model, "dist"):  # it keeps a far tail's digits
            return -model.logsf(ages)
        return -np.log(np.maximum(_survival(model, ages), 0))


def _end_of_curve(hazard: Hazard) -> float:
    """Check a survival curve, and return the age from which it is 0 or has no digits left."""
    try:
        with np.errstate(all="ignore"):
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


def _as_steps(curve: Function) -> Steps | None:
    """Return a curve as its steps, each found to the last digit, or None if it also slopes."""

    def hazard(ages: Floats) -> Floats:
        return curve.hazard(ages, np.zeros(len(ages), dtype=np.int64))

    odd_ages = _PROBED_AGES * math.pi  # no record lies just after one of these
    if not np.array_equal(hazard(odd_ages), hazard(odd_ages * (1 + _ROUNDING))):
        return None
    # Floats above 0 are in the order of their bits, so halving those ends at two neighbours.
    bits, hazards = _PROBED_AGES.view(np.int64), hazard(_PROBED_AGES)
    while True:
        stepping = hazards[1:] > hazards[:-1]
        wide = np.flatnonzero(stepping & (np.diff(bits) > 1))
        if stepping.sum() > _MOST_STEPS_SOUGHT:
            return None
        if not len(wide):
            break
        middle = bits[wide] + (bits[wide + 1] - bits[wide]) // 2
        bits = np.insert(bits, wide + 1, middle)
        hazards = np.insert(hazards, wide + 1, hazard(middle.view(float)))
        level = (hazards[:-2] == hazards[1:-1]) & (hazards[1:-1] == hazards[2:])
        needless = np.flatnonzero(level) + 1
        bits, hazards = np.delete(bits, needless), np.delete(hazards, needless)
    kept = np.append(True, stepping)
    ages = bits.view(float)[kept]
    return Steps.of(ages, np.maximum.accumulate(hazards[kept]), ages[-1])


def law_of_object(model: object) -> Law:
    hazard = partial(_hazard, model)
    curve = Function(hazard, _end_of_curve(hazard))
    return Law(_as_steps(curve) or curve)


@cache
def _scipy_distributions() -> dict[str, "rv_continuous"]:
    from scipy import stats  # slow to import

    return {
        key: candidate
        for key, candidate in vars(stats).items()
        if isinstance(candidate, stats.rv_continuous)
    }


def law_in_scipy(name: str, parameters: Mapping[str, float]) -> Law:
    return _law_in_scipy(name, tuple(sorted(parameters.items())))


@lru_cache(maxsize=4096)  # components of one type then share a curve
def _law_in_scipy(name: str, parameters: tuple[tuple[str, float], ...]) -> Law:
    known = _scipy_distributions()
    if name not in known:
        raise ValueError(f"name: {name!r} is no continuous distribution; {choices(name, known)}")
    distribution = known[name]
    names, given = _parameter_names(distribution), {"loc": 0.0, "scale": 1.0} | dict(parameters)
    if set(given) != set(names):
        raise ValueError(f"parameters: those of {name} are {', '.join(names)}")
    lowest = float(distribution.support(**given)[0])
    if math.isnan(lowest):
        raise ValueError(f"parameters: are outside the range that {name} allows")
    start = max(lowest, 0.0)
    end = _end_of_curve(lambda ages: -distribution.logsf(start + ages, **given))
    cut_off = -float(distribution.logsf(0.0, **given)) if lowest < 0 else 0.0
    row = [start, cut_off, end, *(given[key] for key in names)]
    return Law(InSciPy(distribution, np.array([row])), location=start)


def _parameter_names(distribution: "rv_continuous") -> list[str]:
    return [*(distribution.shapes or "").replace(",", " ").split(), "loc", "scale"]


def stored_forms(model: Json) -> Iterator[Raw]:
    """Yield the ways to write another package's model as a `life`, the plainest first."""
    package, kind = type(model).__module__.partition(".")[0], type(model).__name__
    if _is_frozen(model):
        yield from _forms_of_frozen(model)
    elif (package, kind) == ("scipy", "ECDFResult"):
        yield _form_of_steps(model.sf.quantiles, model.sf.probabilities)
    elif package == "lifelines" and not hasattr(model, "survival_function_"):
        raise ValueError(f"this {kind} has no survival function; call its method fit first")
    elif package == "lifelines" and kind == "KaplanMeierFitter":
        yield _form_of_steps(model.survival_function_.index, model.survival_function_.squeeze(1))
    elif package == "lifelines" and kind in _FITTERS:
        distribution, attributes = _FITTERS[kind]
        parameters = {key: float(getattr(model, name)) for key, name in attributes.items()}
        yield {"distribution": distribution} | parameters


def _form_of_steps(ages: Floats, survival: Floats) -> Raw:
    return {"distribution": "empirical"} | {
        key: np.asarray(values, dtype=float).tolist()
        for key, values in (("ages", ages), ("survival", survival))
    }


def _forms_of_frozen(model: _Frozen) -> Iterator[Raw]:
    name = str(getattr(model.dist, "name", ""))
    if type(_scipy_distributions().get(name)) is not type(model.dist):  # a user's own subclass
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
