"""The set-ups and the hires of an instance as one term of its space."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from selmaint_mp.arrays import offsets, owners
from selmaint_mp.features.crews.evaluation import matrix_of, members_of, use_rows
from selmaint_mp.features.crews.fields import ActionNames, Crew
from selmaint_mp.features.setups.fields import Setup
from selmaint_mp.features.setups.term import FixedCharges
from selmaint_mp.spaces.coupled import NO_CREW, Choices
from selmaint_mp.spaces.table import Table


def charges(
    crews: Sequence[Crew],
    setups: Sequence[Setup],
    actions: ActionNames,
    table: Table,
    choices: Choices,
) -> FixedCharges:
    """Return the crews' hires and the set-ups as one term."""
    from scipy.sparse import hstack  # which is slow to import

    uses = use_rows([*(c.hire for c in crews), *(s.use for s in setups)], table)
    count, jobs = len(choices.option), np.flatnonzero(choices.crew != NO_CREW)
    hired = matrix_of(np.ones(len(jobs)), jobs, choices.crew[jobs], (count, len(crews)))

    number = {name: i for i, name in enumerate(actions)}
    members = [members_of(setup, number) for setup in setups]
    rows = np.concatenate([np.zeros(0, dtype=np.int64), *members])
    columns = owners(offsets([len(group) for group in members]).astype(np.int64))
    covered = matrix_of(np.ones(len(rows)), rows, columns, (len(actions), len(setups)))
    acts = np.array([name != "nothing" for names in actions.values() for name in names])
    acting = np.flatnonzero(acts[choices.option])
    touched = matrix_of(
        np.ones(len(acting)), acting, choices.component[acting], (count, len(number))
    )

    names = [*(("hire", c.name) for c in crews), *(("setup", s.name) for s in setups)]
    counters = hstack([hired, touched @ covered], format="csr")
    return FixedCharges(counters, names, uses)
