"""The size of a Pyomo model, as papers report it."""

from pyomo.core import Constraint, Var
from pyomo.core.expr import identify_variables

from selmaint_mp.models.pieces import Model, is_reference, reference_of


def reduction(model: Model) -> str:
    """Return what makes a model smaller than its formulation, in a word or two, or "no"."""
    if not is_reference(model):
        return "no"
    reference = reference_of(model)
    if reference.refinements and reference.problem.scheduled:
        return "merged states"
    return "dominance" if reference.reduced else "no"


def size_of(model: Model) -> dict[str, int]:
    return {"variables": model.nvariables(), "constraints": model.nconstraints()}


def dimensions(model: Model) -> dict[str, int]:
    """Count rows, columns, and the columns that occur in each row. Fixed variables are numbers."""
    rows = list(model.component_data_objects(Constraint, active=True))
    columns = [var for var in model.component_data_objects(Var) if not var.fixed]
    entries = (var for row in rows for var in identify_variables(row.expr, include_fixed=False))
    return {
        "constraints": len(rows),
        "variables": len(columns),
        "binaries": sum(var.is_binary() for var in columns),
        "nonzeros": sum(1 for _ in entries),
    }
