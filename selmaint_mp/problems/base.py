"""What every problem has in common."""

from __future__ import annotations

import gc
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Literal, Self, get_args, get_origin

import numpy as np
from pydantic import Field, ValidationError

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.errors import InputError, choices
from selmaint_mp.problems.fields import Data, Text
from selmaint_mp.problems.generation import Generator
from selmaint_mp.problems.layout import Layout, Unit
from selmaint_mp.problems.offers import Easing, Rule, TradeOff
from selmaint_mp.problems.overrides import set_path
from selmaint_mp.problems.python_objects import data_to_copy, data_to_store, without_numpy
from selmaint_mp.problems.table_form import TableForm
from selmaint_mp.problems.validation import explain
from selmaint_mp.results import FORMAT, Evaluation, Plan, Rows
from selmaint_mp.spaces.space import Space
from selmaint_mp.untyped import Json, Raw

Samples = dict[str, np.ndarray]
"""Each quantity's value in each run. An event is boolean, and its mean is its chance."""


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Making a million small objects otherwise spends most of its time in the collector."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled and gc.get_count()[0] > 100_000 and not gc.get_freeze_count():
            gc.freeze()  # this and the next move them to the oldest generation unvisited
            gc.unfreeze()
        if enabled:
            gc.enable()


@dataclass
class Report:
    """A problem's own account of a plan."""

    metrics: dict[str, Json]
    violations: list[str]
    details: dict[str, Rows]
    notes: list[str] = field(default_factory=list)


class Problem(Data, ABC):
    """An instance. It is validated when made and never changes; `updated` returns a new one."""

    format: Annotated[int, Field(strict=True, ge=FORMAT, le=FORMAT)]
    problem: str
    name: Text = ""
    source: Text = Field("", description="Citation of the data")
    assumed: tuple[Text, ...] = Field((), description="Data that the source lacks")

    scheduled: ClassVar[bool] = False  # whether a plan has an action for each of several breaks
    adaptive: ClassVar[bool] = False  # whether the answer is a policy, and a plan only its start
    rules: ClassVar[Mapping[str, Rule]] = {}  # its paper's rules of thumb, by method name
    table_forms: ClassVar[tuple[TableForm, ...]] = ()  # its layouts in CSV and xlsx
    generator: ClassVar[Generator | None] = None  # of random instances
    paper_ga: ClassVar[str] = "tambe"  # whose genetic algorithm the preset "paper" stands for
    has_states: ClassVar[bool] = False  # whether `over_time` has a table "states"
    usual_plot: ClassVar[str] = ""  # the plot of a plan, if it has one of its own
    lacks: ClassVar[Mapping[str, str]] = {}  # features that others have, each with the reason

    @classmethod
    def declared_name(cls) -> str:
        """Return the name that instance files give in their field `problem`."""
        declared = cls.model_fields["problem"].annotation
        names = get_args(declared) if get_origin(declared) is Literal else ()
        if len(names) != 1 or not isinstance(names[0], str):
            raise InputError(f'{cls.__name__}: add its name, as the field problem: Literal["name"]')
        return names[0]

    @classmethod
    def claims(cls) -> Mapping[str, str]:
        """Return the formulations that are its own methods, each with what is claimed of it."""
        return {}

    @classmethod
    def require(cls, feature: str) -> None:
        """Refuse a feature that the problem `lacks`."""
        if feature in cls.lacks:
            raise InputError(f"{cls.declared_name()} has no {feature}: {cls.lacks[feature]}")

    @classmethod
    def parse(cls, data: Mapping[str, Json], origin: str = "") -> Self:
        with without_garbage_collection():
            try:
                return cls.model_validate(data)
            except ValidationError as error:
                # Converting only now spares a large file a walk through all its data.
                if not any(hasattr(fault["input"], "tolist") for fault in error.errors()):
                    raise InputError(explain(error, data, origin)) from None
            data = without_numpy(data)
            try:
                return cls.model_validate(data)
            except ValidationError as error:
                raise InputError(explain(error, data, origin)) from None

    def to_dict(self) -> Raw:
        """Return the data of the instance file."""
        return data_to_store(self)

    def updated(self, changes: Mapping[str, object], origin: str = "") -> Self:
        """Return a copy with other values at some dotted paths, such as {"limits.cost": 30}."""
        data = data_to_copy(self)
        for path, value in changes.items():
            set_path(data, path, value)
        return self.parse(data, origin)

    def model_copy(self, *, update: Mapping[str, object] | None = None, deep: bool = False) -> Self:
        # Pydantic's own copy would skip validation and carry over the cached tables.
        return self.updated(update or {})

    def __eq__(self, other: object) -> bool:
        # Pydantic's own comparison would look at the cached tables too.
        return type(other) is type(self) and all(
            getattr(self, name) == getattr(other, name) for name in type(self).model_fields
        )

    def __repr__(self) -> str:
        return f"<{self.problem} problem {self.name!r}: {self.component_count} components>"

    __str__ = __repr__

    @property
    @abstractmethod
    def space(self) -> Space:
        """The plans as integer vectors, with their batch evaluator."""

    @property
    @abstractmethod
    def action_names(self) -> Mapping[str, Sequence[str]]:
        """Each component's name, with the names of the actions open to it."""

    @property
    def component_count(self) -> int:
        return len(self.action_names)

    @property
    def choice_names(self) -> Mapping[str, Sequence[str]]:
        """Like `action_names`, for the entries of `space`, which may also say who does the work."""
        return self.action_names

    @property
    @abstractmethod
    def objective_name(self) -> str:
        """What the objective measures. Only "reliability" is maximised."""

    @abstractmethod
    def report(self, vector: Ints) -> Report: ...

    @abstractmethod
    def over_time(self, vector: Ints, shares: Floats) -> dict[str, Rows]:
        """Return the tables "reliability" and "component_reliability" at shares of each period."""

    def sample_runs(self, plan: Json, runs: int, rng: np.random.Generator) -> Samples:
        """Draw some runs under a plan or a policy, for `simulate`. It must not use the evaluator.

        Return "objective", if that is a mean over runs, and any metrics under their own names.
        """
        raise InputError(
            f"simulate: {self.problem} defines no method sample_runs(self, plan, runs, rng)"
        )

    @property
    def space_type(self) -> type[Space]:
        """The kind of `space`, which picks the engine. An override need not build the space."""
        return type(self.space)

    @property
    def limits_only_restrict(self) -> bool:
        """Whether a tighter limit or floor only removes plans, and changes no plan's objective."""
        return True

    def suitable_rules(self) -> list[str]:
        """Return those of the `rules` that can be followed on this instance."""
        return list(self.rules)

    @property
    def traded(self) -> Sequence[str]:
        """The quantities that a front can be drawn against."""
        return ()

    def trade_off(self, against: Sequence[str]) -> TradeOff:
        """Return the axes of the front against some of `traded`."""
        raise InputError(f"pareto: {self.problem} names `traded` but defines no `trade_off`")

    def layout(self) -> Layout:
        """Return how the components are joined, for a diagram. By default they are in series."""
        return Layout([Unit("", [name]) for name in self.action_names])

    def worked_example(self, given: Mapping[str, Json]) -> float:
        """Return the figure that its paper works out from the data `given`, for `reproduce`."""
        raise InputError(f"{self.problem} has no worked example")

    def at_mean_values(self) -> Self | None:
        """Return the instance with the mean in place of whatever is random, if anything is."""
        return None

    def easing(self) -> Easing | None:
        """Return what would make the instance feasible, or None to have the engine search."""
        return None

    @property
    def breaks(self) -> int:
        return self.space.periods

    def highest_score(self, vector: Ints, score: float) -> float:
        """Return the most that a plan's score can be, where it rests on optima not proven."""
        return score

    def objective_of(self, score: float) -> float:
        """Return a score in the user's units. The score of a reliability is −ln R."""
        return math.exp(-score) if self.objective_name == "reliability" else float(score)

    def score_of(self, objective: float) -> float:
        if self.objective_name != "reliability":
            return objective
        return 0.0 - math.log(objective) if objective > 0 else math.inf

    def remarks(self) -> list[str]:
        """Return what every output from this instance should say."""
        return [f"Assumed data: {item}" for item in self.assumed]

    @property
    def is_open(self) -> bool:
        """Whether the size of a plan is still to be chosen, so that there is no one `space`."""
        return False

    def schedule_rows(self, vector: Ints) -> Rows:
        """Return the actions of a schedule in order of time."""
        plan = self.decode(vector)
        return [
            {"break": t + 1, "component": name, "action": actions[t]}
            for t in range(self.breaks)
            for name, actions in plan.items()
            if actions[t] != "nothing"
        ]

    def for_plan(self, plan: Plan) -> Self:
        """Return the instance that a plan is judged in, where a plan can settle part of it."""
        return self

    def actions_in(self, plan: Plan) -> Plan:
        """Return each component's action in a plan, without who does it."""
        return self.decode(self.encode(plan))

    def decode(self, vector: Ints) -> Plan:
        """Return the plan that a vector of `space` stands for."""
        rows = np.reshape(vector, (len(self.action_names), -1)).tolist()
        return {
            component: [names[a] for a in row] if self.scheduled else names[row[0]]
            for (component, names), row in zip(self.choice_names.items(), rows, strict=True)
        }

    def encode(self, plan: Plan) -> Ints:
        """Return a plan as a vector of `space`. A component left out does "nothing"."""
        if not isinstance(plan, Mapping):
            raise InputError("plan: expected a mapping from component names to actions")
        known = self.choice_names
        for component in plan:
            if component not in known:
                raise InputError(f"plan: no component {component!r}; {choices(component, known)}")
        periods, vector = self.breaks, []
        for component, names in known.items():
            if component not in plan and "nothing" not in names:
                raise InputError(f"plan: {component!r} needs an action; {choices('', names)}")
            actions = plan.get(component, ["nothing"] * periods if self.scheduled else "nothing")
            if not self.scheduled:
                actions = [actions]
            if not isinstance(actions, list | tuple) or len(actions) != periods:
                raise InputError(f"plan: {component!r} needs a list of {periods} actions")
            for action in actions:
                if action not in names:
                    raise InputError(
                        f"plan: {component!r} has no action {action!r}; {choices(action, names)}"
                    )
                vector.append(names.index(action))
        return np.array(vector)

    @without_garbage_collection()
    def evaluation(self, vector: Ints) -> Evaluation:
        score, feasible = self.space.assess(vector)
        report = self.report(vector)
        return Evaluation(
            problem=self.problem,
            feasible=feasible,
            objective=self.objective_of(score),
            plan=self.decode(vector),
            metrics=report.metrics,
            violations=report.violations,
            details=report.details,
            notes=[*report.notes, *self.remarks()],
        )


def above(name: str, value: float, limit: float | None) -> str:
    return f"{name} is {value:.15g}, above the limit of {limit:.15g}"


def below(name: str, value: float, floor: float | None) -> str:
    return f"{name} is {value:.15g}, below the floor of {floor:.15g}"
