"""`patterns`: one binary for each way to maintain a whole subsystem, whose loss is a constant."""

import numpy as np
from pyomo.core import Binary, Constraint, Param, Set, Var

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.models.one_break.data import Break, Group
from selmaint_mp.models.pieces import Model, definition, linear, true_values
from selmaint_mp.spaces.space import DEAD


def _labels(group: Group, choices: Ints) -> list[str]:
    """Return each pattern's actions in the order of the components, such as "replace|nothing"."""
    columns = []
    for actions, column in zip(group.actions.values(), choices.T, strict=True):
        escaped = [action.replace("\\", "\\\\").replace("|", "\\|") for action in actions]
        columns.append(np.array(escaped, dtype=object)[column])
    return list(map("|".join, zip(*columns, strict=True)))


@definition(
    patterns=r"(s, p) \in P",
    pattern_loss=r"\ell_{sp}",
    pattern=r"w_{sp}",
    one_pattern=r"\sum_p w_{sp} = 1 \quad \forall s",
    pattern_holds=r"x_{ia} = \sum_{p\,:\,p_i = a} w_{sp} \quad \forall s,\ i \in I_s,\ a",
    subsystem_loss=r"L_s = \sum_p \ell_{sp}\, w_{sp}",
)
def patterns(model: Model, data: Break) -> None:
    """Choose a pattern, which is an action for each of its components, for each subsystem."""
    groups = data.listed
    choices = {group.name: data.patterns[group.name].choices for group in groups}
    mixed = {name: data.table.mixed(listed.values)[:, -1] for name, listed in data.patterns.items()}
    losses = {name: np.minimum(loss, DEAD) for name, loss in mixed.items()}
    index = {g.name: [(g.name, label) for label in _labels(g, choices[g.name])] for g in groups}

    model.patterns = Set(
        initialize=[key for keys in index.values() for key in keys],
        dimen=2,
        doc="Each subsystem with each combination of its components' actions",
    )
    by_key = {k: x for s in index for k, x in zip(index[s], losses[s].tolist(), strict=True)}
    model.pattern_loss = Param(
        model.patterns,
        default=lambda _, *key: by_key[key],
        doc=f"The subsystem's loss under the pattern, and {DEAD:,.0f} if it cannot work",
    )
    model.pattern = Var(model.patterns, domain=Binary, doc="1 if the subsystem gets the pattern")
    model.one_pattern = Constraint(model.subsystems, doc="Each subsystem gets one pattern")
    model.pattern_holds = Constraint(
        model.options, doc="An action is chosen if the chosen pattern holds it"
    )
    remaining = iter(model.pattern.values())
    for group in groups:
        s = group.name
        binaries = [next(remaining) for _ in index[s]]
        model.one_pattern[s] = linear(np.ones(len(binaries)), binaries) == 1
        for (component, actions), column in zip(group.actions.items(), choices[s].T, strict=True):
            for number, action in enumerate(actions):
                holding = linear(1.0 * (column == number), binaries)
                model.pattern_holds[component, action] = model.choose[component, action] == holding
        model.subsystem_loss[s] = linear(losses[s], binaries)

    def followed(plans: Ints) -> Floats:
        same = [(plans[:, None, g.entries] == choices[g.name]).all(axis=2) for g in groups]
        return np.hstack([np.zeros((len(plans), 0)), *same])

    true_values(model.pattern, followed)
