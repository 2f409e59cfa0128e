"""A fixed charge compiles to a binary side variable, and a set-up also to a row per block."""

import numpy as np

from selmaint_mp.arrays import Ints, owners
from selmaint_mp.exact.decomposition.builder import Builder
from selmaint_mp.features.setups.term import FixedCharges
from selmaint_mp.spaces.coupled import Coupled


def add_fixed_charges(builder: Builder, space: Coupled, charges: FixedCharges) -> Ints:
    """Add z for each charge, and return those of the hires, which the crews tie to their work."""
    names = [f"due[{kind},{name}]" for kind, name in charges.names]
    weights = builder.by_resource(charges.use) + builder.rules.on("due", len(names))
    due = builder.add_variables(names, weights, upper=1.0, integer=True)
    is_setup = np.array([kind == "setup" for kind, _ in charges.names])
    option, charge = charges.counters[space.choices.of_option[:-1]].nonzero()
    option, charge = option[is_setup[charge]], charge[is_setup[charge]]

    # [the block's pattern calls for the set-up] <= z. By block, this is tighter than by component.
    block = owners(builder.table.start[builder.table.groups])[option]
    ties, tie = np.unique(np.column_stack((charge, block)), axis=0, return_inverse=True)
    rows = builder.add_rows(np.zeros(len(ties)), capped=True)
    builder.on_options.add(rows[tie], option, 1.0)
    builder.on_variables.add(rows, due[ties[:, 0]], -1.0)

    # z <= [the options that call for it], which matters only where a rule rewards z.
    rewarded = np.flatnonzero(is_setup & (weights.minimum(0).sum(axis=0) < 0))
    rows, calls = builder.add_rows(np.zeros(len(rewarded))), np.isin(charge, rewarded)
    builder.on_variables.add(rows, due[rewarded], 1.0)
    builder.on_options.add(rows[np.searchsorted(rewarded, charge[calls])], option[calls], -1.0)
    return due[~is_setup]
