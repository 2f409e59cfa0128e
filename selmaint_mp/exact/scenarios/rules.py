"""The rules and the objective of an edited `robust` model, as further totals of its scenarios.

A rule is then priced, carried and compared as a cap on a scenario's cost is.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.exact.blocks.signed_rows import growing_rows, picking
from selmaint_mp.exact.decomposition.form import NotDecomposable
from selmaint_mp.rounding import RELAXED
from selmaint_mp.spaces.criterion import Criterion, Row, Term
from selmaint_mp.spaces.dynamics import Dynamics
from selmaint_mp.spaces.linear_rules import LinearRules
from selmaint_mp.spaces.scenarios import Scenarios
from selmaint_mp.spaces.wear import Wear

MAX_ROWS = 100  # each is a number on every arc, and leaves less room for states
_ACTIONS = "actions"  # a quantity of this file: how many components get one in each period


class _WithRows(Wear):
    """Each step also adds to some rows: for its action, and for its costs and failures."""

    def __init__(self, wear: Wear, on_actions: Floats, on_steps: Floats) -> None:
        vars(self).update(vars(wear))
        self.on_actions = on_actions  # by component, period, action and row
        self.on_steps = on_steps  # by component, total of a scenario, and row

    rows = Dynamics.rows

    def step(
        self,
        component: Ints,
        period: int,
        state: Floats,
        action: Ints,
        merged: Bools | bool = False,
    ) -> tuple[Floats, Floats]:
        after, totals = super().step(component, period, state, action, merged)
        added = self.on_actions[component, period, action]
        for total in np.flatnonzero(self.on_steps.any(axis=(0, 2))).tolist():
            added = added + totals[..., total, None] * self.on_steps[component, total]
        return after, np.concatenate((totals, added), axis=-1)

    def most(self) -> Floats:
        totals = super().most()
        added = self.on_actions.max(axis=2).sum(axis=(0, 1)) + totals @ self.on_steps.max(axis=0)
        return np.append(totals, added * (1 + RELAXED))


@dataclass(eq=False)
class _RuledScenarios(Scenarios):
    on_shutdowns: Floats  # by period and row

    @cached_property
    def stopping(self) -> Floats:
        return np.hstack((np.tile(self.shutdown, (self.periods, 1)), self.on_shutdowns))


class _Columns:
    """A column for each action, each component's failures, each shutdown and each total."""

    def __init__(self, space: Scenarios) -> None:
        components, n, totals = len(space.dynamics.counts), space.periods, len(space.caps)
        ends = np.cumsum([space.sizes.sum(), components * totals // 2, n, totals])
        self.count = int(ends[-1])
        choice, failures, self.shutdown, self.sums = np.split(np.arange(self.count), ends[:-1])
        self.choice = choice.reshape(components, n, -1)
        self.failures = failures.reshape(components, -1)

    def meanings(self) -> dict[str, sparse.csr_array]:
        """Return what each entry of the reference model's quantities is."""
        use, loss = np.split(self.sums, 2)
        named = {"choose": self.choice, "subsystem_loss": self.failures, "shutdown": self.shutdown}
        named |= {"use": use, "loss": loss}
        found = {name: picking(columns, self.count) for name, columns in named.items()}
        found["shutdowns"] = sparse.csr_array(np.ones((1, len(self.shutdown)))) @ found["shutdown"]
        periods = picking(np.indices(self.choice.shape)[1, ..., 1:], len(self.shutdown))
        found[_ACTIONS] = periods.T @ picking(self.choice[..., 1:], self.count)
        return found


def _with_required_shutdowns(rules: LinearRules, periods: int) -> LinearRules:
    """Let a rule that asks for one certain shutdown ask for an action in its period."""
    on_shutdowns = rules.on("shutdown", periods)
    entries = sum(weights.count_nonzero(axis=1) for weights in rules.terms.values())
    asks = (entries == 1) & (on_shutdowns.sum(axis=1) < 0) & np.isfinite(rules.sides)
    moved = sparse.csr_array(sparse.diags_array(1.0 * asks) @ on_shutdowns)
    return replace(rules, terms={**rules.terms, "shutdown": on_shutdowns - moved, _ACTIONS: moved})


def ruled(space: Scenarios, rules: LinearRules, keeps_objective: bool) -> Scenarios | None:
    """Return the space whose caps are the rules, or None if plainly no plan meets them.

    Its further totals are the objective, the rules that need a row, and the forbidden actions.
    """
    if rules.variables.names:
        raise NotDecomposable(f"the search of shutdowns cannot choose {rules.variables.names[0]}")
    n, totals, columns = space.periods, len(space.caps), _Columns(space)
    choice, shutdown, sums = columns.choice, columns.shutdown, columns.sums
    rules = _with_required_shutdowns(rules, n)
    rules = rules.without_objective() if keeps_objective else rules
    offered, bounded = np.ones(choice.shape, dtype=bool), np.arange(columns.count) >= shutdown[0]
    rows = growing_rows(rules, columns.meanings(), choice, offered, bounded)
    if (rows.sides < 0).any():
        return None
    if len(rows.sides) > 1 + MAX_ROWS:
        name = rules.names[rows.source[-1]]
        raise NotDecomposable(f"with {name} there are more than {MAX_ROWS} rules")
    forbidden = ~rows.allowed
    forbidden[..., 1:] |= rows.upper[shutdown, None] < 1
    weights = np.column_stack((rows.matrix.T.toarray(), np.zeros(columns.count)))
    weights[choice[forbidden], -1] = 1
    on_steps = np.tile(weights[sums], (len(choice), 1, 1))
    on_steps[:, totals // 2 :] += weights[columns.failures]
    objective = Criterion([Row((Term(totals),))], offset=rows.offset)
    return _RuledScenarios(
        _WithRows(space.dynamics, weights[choice], on_steps),
        space.shutdown_cost,
        np.concatenate(
            (rows.upper[sums], [np.inf], rows.sides[1:], [0 if forbidden.any() else np.inf])
        ),
        space.criterion if keeps_objective else objective,
        weights[shutdown] + space.shutdown @ weights[sums],
    )
