"""How one plan differs from another."""

from itertools import zip_longest

from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Plan, Rows


def actions_in(problem: Problem, plan: Plan) -> Plan:
    """Return a plan's actions without who does them."""
    if problem.choice_names == problem.action_names:
        return plan
    return problem.for_plan(plan).actions_in(plan)


def changes_between(before: Plan, after: Plan) -> Rows:
    """Return a row for each action that differs. Over a horizon, each break counts by itself."""
    rows: Rows = []
    for component in before | after:
        old, new = before.get(component), after.get(component)
        if not (isinstance(old, list) and isinstance(new, list)):
            rows += [{"component": component, "before": old, "after": new}] * (old != new)
            continue
        for number, (was, now) in enumerate(zip_longest(old, new, fillvalue="nothing"), 1):
            if was != now:
                rows.append({"component": component, "break": number, "before": was, "after": now})
    return rows
