"""Every active part of a Pyomo model that bears on its optimum, in any of its blocks."""

from collections.abc import Iterable, Iterator

from pyomo.core import (
    Block,
    BooleanVar,
    BuildAction,
    BuildCheck,
    Constraint,
    Expression,
    LogicalConstraint,
    Objective,
    Param,
    Piecewise,
    RangeSet,
    Set,
    SetOf,
    SOSConstraint,
    Suffix,
    TransformationFactory,
    Var,
)
from pyomo.core.kernel.base import ICategorizedObject
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.constraint import IConstraint
from pyomo.core.kernel.objective import IObjective
from pyomo.core.kernel.sos import ISOS
from pyomo.gdp import Disjunct, Disjunction

from selmaint_mp.errors import InputError
from selmaint_mp.models.pieces import Component, Item, Model, Term

_PARTS = (Constraint, Disjunction, LogicalConstraint, SOSConstraint, Objective)
_KERNEL_PARTS = (IBlock, IConstraint, IObjective, ISOS)
_BLOCKS = (Block, Piecewise)
# These say nothing of a plan until one of the above uses them.
_PASSIVE = (
    Var,
    BooleanVar,
    Param,
    Set,
    RangeSet,
    SetOf,
    Expression,
    Suffix,
    BuildAction,
    BuildCheck,
)


def active_parts(block: Model, when: Item = None) -> Iterator[tuple[Item, Item]]:
    """Yield each part, with the binary that switches it on if it lies in a disjunct.

    A component of any other kind is refused by name, so that none is ever ignored.
    """
    _refuse_kernel_parts(block)
    for component in block.component_objects(active=True, descend_into=False):
        kind = component.ctype
        if kind in _PASSIVE or not any(getattr(item, "active", True) for item in _items(component)):
            continue
        if kind not in (*_PARTS, *_BLOCKS, Disjunct) or (kind is Objective and when is not None):
            raise InputError(
                f"model: {component.name} is of the kind {kind.__name__}, which cannot be "
                "honoured here. Transform it into constraints first, or deactivate it"
            )
        for item in component.values():
            if not item.active:
                continue
            if kind in _BLOCKS:
                yield from active_parts(item, when)
            elif kind is Disjunct:
                yield from active_parts(item, item.binary_indicator_var)
            else:
                yield item, when


def _refuse_kernel_parts(block: Model) -> None:
    """An ordinary block takes an object of `pyomo.kernel` as a mere attribute, and ignores it."""
    for name, attribute in vars(block).items():
        is_part = isinstance(attribute, ICategorizedObject) and attribute.ctype in _KERNEL_PARTS
        if is_part and attribute.active:
            raise InputError(
                f"model: {name} is from pyomo.kernel, which a ConcreteModel ignores. Declare it "
                "with pyomo.environ"
            )


def _items(component: Component) -> Iterable[Item]:
    return component.values() if hasattr(component, "values") else [component]


def with_functions_as_disjunctions(model: Model) -> Model:
    """Return the model, or a clone with disjunctions in place of its piecewise-linear functions."""
    kinds = model.collect_ctypes(active=True)
    if not any(kind.__name__ == "PiecewiseLinearFunction" for kind in kinds):
        return model
    return TransformationFactory("contrib.piecewise.inner_repn_gdp").create_using(model)


def components_of(model: Model, *kinds: type) -> Iterator[Component]:
    """Yield the components of some kinds, from every active block and disjunct."""
    return model.component_objects(kinds, active=True, descend_into=(*_BLOCKS, Disjunct))


def comparisons(relation: Term) -> list[tuple[Term, Term, bool]]:
    """Return a relation as each smaller and larger term, and whether that is strictly so."""
    if not hasattr(relation, "strict"):  # an equation, or its negation
        left, right = relation.args
        return [(left, right, False), (right, left, False)]
    strict = relation.strict if len(relation.args) == 3 else [relation.strict]
    return list(zip(relation.args, relation.args[1:], strict, strict=False))


def binary_of(boolean: Item) -> Item:
    """Return the variable that stands for a Boolean one: its binary, or else itself."""
    binary = boolean.get_associated_binary()
    if binary is not None and boolean.fixed and not binary.fixed:
        raise InputError(f"model: {boolean.name} is fixed, so fix its binary {binary.name} too")
    return boolean if binary is None else binary
