"""Whether the values in a model's variables are a solution of the model as it now stands."""

from pyomo.core import Constraint, value
from pyomo.repn.standard_repn import generate_standard_repn

from selmaint_mp.errors import InputError
from selmaint_mp.models.pieces import Index, Item, Model, is_reference, reference_of

_TOLERANCE = 1e-5  # above any solver's default, on a whole number and on a row


def choices_in(model: Model) -> dict[Index, Item]:
    """Return the binary of each action in a plan, where a system's action is its mission."""
    found = dict(model.choose.items())
    if is_reference(model) and reference_of(model).choosing is not None:
        found |= {(system, "nothing"): var for system, var in model.stays.items()}
        found |= dict(model.assign_mission.items())
    return found


def require_solution(model: Model) -> None:
    """A solver that finds no solution leaves the variables as an earlier solve set them."""
    if not hasattr(model, "choose"):
        raise InputError("model: has no variable named choose")
    for var in choices_in(model).values():
        if var.value is not None and abs(var.value - round(var.value)) > _TOLERANCE:
            raise InputError(
                f"model: holds no plan, since {var.name} is {var.value:g}; solve it with binary "
                "variables, or take the fractions from relax()"
            )
    definitions = reference_of(model).definitions - {"one_action"} if is_reference(model) else ()
    for row in model.component_data_objects(Constraint, active=True):
        if row.parent_component().name not in definitions and _is_broken(row):
            raise InputError(
                f"model: holds no solution, since its values break {row.name}; they may be left "
                "from an earlier solve"
            )


def _is_broken(row: Item) -> bool:
    body = value(row.body, exception=False)
    if body is None:
        return False
    excess = max(0 if row.lb is None else row.lb - body, 0 if row.ub is None else body - row.ub)
    if excess <= _TOLERANCE:
        return False
    form = generate_standard_repn(row.body, quadratic=False)
    terms = [abs(c * var.value) for c, var in zip(form.linear_coefs, form.linear_vars, strict=True)]
    return bool(excess > _TOLERANCE * max(abs(body), sum(terms)))
