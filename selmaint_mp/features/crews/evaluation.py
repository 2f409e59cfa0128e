"""Crews as the choices and a use term of a space."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints, offsets, owners
from selmaint_mp.features.crews.fields import TIME, ActionNames, Crew
from selmaint_mp.features.crews.term import Workloads
from selmaint_mp.features.setups.fields import Setup
from selmaint_mp.rounding import cap
from selmaint_mp.spaces.coupled import NO_CREW, Choices
from selmaint_mp.spaces.table import Table

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def members_of(group: Crew | Setup, number: Mapping[str, int]) -> Ints:
    names = number if group.components is None else group.components
    return np.array([number[name] for name in names], dtype=np.int64)


def _times(table: Table) -> Floats:
    return table.use[:, list(table.labels).index(TIME)]


def use_rows(uses: Sequence[Mapping[str, float]], table: Table) -> Floats:
    names = table.labels[: table.resources]
    return np.array([[use.get(name, 0.0) for name in names] for use in uses]).reshape(len(uses), -1)


def matrix_of(amounts: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]) -> csr_array:
    from scipy.sparse import csr_array  # which is slow to import

    return csr_array((amounts, (rows, columns)), shape=shape)


def skills(crews: Sequence[Crew], actions: ActionNames) -> Bools:
    """Return whether each crew may serve each component, with a row for each component."""
    number = {name: i for i, name in enumerate(actions)}
    may = np.zeros((len(actions), len(crews)), dtype=bool)
    for k, crew in enumerate(crews):
        may[members_of(crew, number), k] = True
    return may


def crew_choices(crews: Sequence[Crew], actions: ActionNames, table: Table) -> Choices:
    """Pair each option that takes time with each crew that may serve its component."""
    component = owners(table.start)
    able = skills(crews, actions)[component] & (_times(table) > 0)[:, None]
    option, column = np.nonzero(np.column_stack((~able.any(axis=1), able)))
    return Choices(option, column + NO_CREW, offsets(np.bincount(component[option])))


def choice_name(action: str, crew: str | None) -> str:
    """Return a name such as "replace@day". An @ or a backslash of the action's gets a backslash."""
    escaped = action.replace("\\", "\\\\").replace("@", "\\@")
    return escaped if crew is None else f"{escaped}@{crew}"


def choice_names(crews: Sequence[Crew], actions: ActionNames, choices: Choices) -> ActionNames:
    options = [action for names in actions.values() for action in names]
    staff = [*(crew.name for crew in crews), None]  # NO_CREW takes the last
    pairs = zip(choices.option.tolist(), choices.crew.tolist(), strict=True)
    name = cache(choice_name)
    names, start = [name(options[row], staff[k]) for row, k in pairs], choices.start.tolist()
    return {component: names[start[i] : start[i + 1]] for i, component in enumerate(actions)}


def workloads(crews: Sequence[Crew], table: Table, choices: Choices) -> Workloads:
    jobs = np.flatnonzero(_times(table)[choices.option] > 0)
    crew, pace = choices.crew[jobs], np.array([crew.pace for crew in crews])
    amounts = np.where(crew == NO_CREW, 1.0, _times(table)[choices.option[jobs]] * pace[crew])
    column = np.where(crew == NO_CREW, len(crews), crew)
    caps, rates = [cap(c.time) for c in crews], use_rows([c.rate for c in crews], table)
    hires = use_rows([c.hire for c in crews], table)
    kinds: dict[object, list[int]] = {}
    for k in range(len(crews)):
        able = choices.option[choices.crew == k].tobytes()
        key = (caps[k], pace[k], rates[k].tobytes(), hires[k].tobytes(), able)
        kinds.setdefault(key, []).append(k)
    identical = [alike for alike in kinds.values() if len(alike) > 1]
    counters = matrix_of(amounts, jobs, column, (len(choices.option), len(crews) + 1))
    return Workloads(counters, [c.name for c in crews], np.array(caps), rates, identical)
