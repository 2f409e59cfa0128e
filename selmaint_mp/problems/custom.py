"""A researcher's own problem: its fields, its choices, an evaluator and Pyomo formulations."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Literal, TypeVar, get_args

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.errors import InputError, check_number, choices
from selmaint_mp.problems.base import Problem, Report
from selmaint_mp.results import FORMAT, Rows
from selmaint_mp.spaces.black_box import BlackBox
from selmaint_mp.untyped import Json

MAX_ENTRIES = 1_000_000  # components times breaks

Claim = Literal["exact", "relaxation", "approximation"]
_Method = TypeVar("_Method", bound=Callable[..., object])


def formulation(claim: Claim) -> Callable[[_Method], _Method]:
    """Mark a method of a `CustomProblem` as a formulation, which takes the method's name.

    The method returns a Pyomo model with the variable `choose[component, action]`, or
    `choose[component, break, action]` with breaks from 1, and an objective to minimise: the
    evaluator's, or −ln R for a reliability.

    Args:
        claim: What you know of the model. "exact" says that it has the same feasible plans as the
            evaluator, at the same objective. "relaxation" says that it has every feasible plan, at
            no more than the evaluator's objective. "approximation" says neither, so its plan is
            evaluated but it proves no bound.

    Returns:
        The decorator.

    Examples:
        >>> import pyomo.environ as pyo
        >>> class Choice(sm.CustomProblem):
        ...     @sm.formulation("exact")
        ...     def cheapest(self):
        ...         model = pyo.ConcreteModel()
        ...         model.choose = x = pyo.Var(["pump"], ["nothing", "replace"], domain=pyo.Binary)
        ...         model.one_action = pyo.Constraint(expr=sum(x["pump", :]) == 1)
        ...         model.cost = pyo.Objective(expr=9 * x["pump", "nothing"] + x["pump", "replace"])
        ...         return model
    """
    if claim not in get_args(Claim):
        raise InputError(
            'formulation: needs its claim, as in @formulation("exact"); '
            + choices("", get_args(Claim))
        )

    def mark(method: _Method) -> _Method:
        vars(method)["claim"] = claim
        return method

    return mark


class CustomProblem(Problem):
    """The base class of a problem of your own, to be passed to `register`.

    Declare its name as `problem: Literal["name"]` and its data as Pydantic fields. Write `choices`,
    `evaluate` and methods marked with `formulation`. If each component acts in several breaks,
    add a property `breaks` with their number.

    `objective_name` is "cost" unless you set another. The objective is never negative, and it is
    minimised, except that "reliability" is maximised.
    """

    objective_name: ClassVar[str] = "cost"

    lacks: ClassVar[Mapping[str, str]] = {
        "certificate": "the checker would have to trust its evaluator",
        "block diagram": "its structure is unknown; plot its schedule",
    }

    @abstractmethod
    def choices(self) -> Mapping[str, Sequence[str]]:
        """Return each component's name with the names of its actions, the idlest first."""

    @abstractmethod
    def evaluate(self, plans: Ints) -> tuple[ArrayLike, ArrayLike]:
        """Return each plan's objective, and by how much it breaks the limits (0 if feasible).

        `plans[plan, component]`, or `plans[plan, component, break]`, is the position of an action
        in `choices`.
        """

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        super().__pydantic_init_subclass__(**kwargs)
        cls.scheduled = cls.breaks is not CustomProblem.breaks

    @model_validator(mode="before")
    @classmethod
    def _with_heading(cls, data: Json) -> Json:
        """Let the class be called with its own fields alone."""
        heading = {"format": FORMAT, "problem": cls.declared_name()}
        return heading | dict(data) if isinstance(data, Mapping) else data

    @classmethod
    def claims(cls) -> dict[str, Claim]:
        """Return each formulation's name and claim, in the order of their definitions."""
        members = {
            name: item for base in reversed(cls.__mro__) for name, item in vars(base).items()
        }
        methods = {name: item for name, item in members.items() if callable(item)}
        return {name: item.claim for name, item in methods.items() if hasattr(item, "claim")}

    @property
    def breaks(self) -> int:
        return 1

    @property
    def limits_only_restrict(self) -> bool:
        return False  # a field named like a limit may mean anything

    @cached_property
    def action_names(self) -> Mapping[str, Sequence[str]]:
        given, where = self.choices(), f"{type(self).__name__}.choices"
        if not isinstance(given, Mapping) or not given:
            raise InputError(f"{where}: must return a dict from each component to its actions")
        for component, actions in given.items():
            listed = isinstance(actions, list | tuple) and len(actions) > 0
            if not listed or not all(isinstance(name, str) for name in (component, *actions)):
                raise InputError(f"{where}: {component!r} must be a string with a list of strings")
            if len(set(actions)) < len(actions):
                raise InputError(f"{where}: {component!r} has an action twice")
        return {component: tuple(actions) for component, actions in given.items()}

    @property
    def space_type(self) -> type[BlackBox]:
        return BlackBox

    @cached_property
    def space(self) -> BlackBox:
        counts = [len(actions) for actions in self.action_names.values()]
        most = MAX_ENTRIES // len(counts)
        check_number(f"{type(self).__name__}.breaks", self.breaks, 1, most, int)
        return BlackBox(counts, self.breaks, self._measure)

    def _measure(self, vectors: Ints) -> tuple[Floats, Floats]:
        """Return the scores and violations from `evaluate`, once its answer has been checked."""
        count, where = len(vectors), f"{type(self).__name__}.evaluate"
        shape = (count, -1, self.breaks) if self.scheduled else (count, -1)
        answer = self.evaluate(vectors.reshape(shape).copy())
        if not isinstance(answer, tuple) or [np.shape(part) for part in answer] != [(count,)] * 2:
            raise InputError(
                f"{where}: must return (objective, violation), each with one number for each plan"
            )
        objective, violation = np.array(answer, dtype=float)
        if np.isnan(objective).any() or np.isnan(violation).any():
            raise InputError(f"{where}: returned NaN")
        if objective.min() < 0:
            raise InputError(
                f"{where}: returned an objective of {objective.min():g}, but gaps are relative, "
                "so it must not be negative; add a constant"
            )
        if self.objective_name == "reliability":
            if objective.max() > 1:
                raise InputError(f"{where}: returned a reliability of {float(objective.max())!r}")
            with np.errstate(divide="ignore"):
                objective = 0.0 - np.log(objective)
        return objective, np.maximum(violation, 0)

    def report(self, vector: Ints) -> Report:
        score, violation = (part.item() for part in self._measure(vector[None]))
        if self.scheduled:
            details = {"schedule": self.schedule_rows(vector)}
        else:
            actions = self.decode(vector).items()
            details = {"components": [{"component": c, "action": a} for c, a in actions]}
        violations = [f"the limits are broken by {violation:.15g}"] if violation else []
        return Report({self.objective_name: self.objective_of(score)}, violations, details)

    def over_time(self, vector: Ints, shares: Floats) -> dict[str, Rows]:
        raise InputError(
            f"{self.problem} has no reliability over time, since its evaluator gives only totals"
        )
