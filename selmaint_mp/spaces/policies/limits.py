"""The limits of a decision process, in whole units so that equal sums are recognised as equal."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.rounding import cap

_DIGITS = 14  # a limit is at least 10^14 units, so a unit is a hundredth of its allowance at most


@dataclass(frozen=True, eq=False)
class Limits:
    """Columns are the limits at each break, followed by the totals over all breaks."""

    resources: Sequence[str]  # of each column
    first_total: int
    stated: Floats
    unit: Floats
    caps: Ints

    @staticmethod
    def of(each_break: Mapping[str, float], totals: Mapping[str, float]) -> Limits:
        stated = np.array([*each_break.values(), *totals.values()], dtype=float)
        # A power of ten, so that amounts with few decimals are whole numbers of it.
        sizes = [math.floor(math.log10(max(limit, 1e-250))) for limit in stated]
        unit = 10.0 ** (np.array(sizes, dtype=float) - _DIGITS)
        caps = np.floor(np.array([cap(limit) for limit in stated]) / unit).astype(np.int64)
        return Limits([*each_break, *totals], len(each_break), stated, unit, caps)

    @property
    def totals(self) -> slice:
        return slice(self.first_total, None)

    def units(self, use: Floats, resources: Sequence[str]) -> Ints:
        """Return rows of amounts by resource as rows of units by column."""
        amounts = use[:, [resources.index(name) for name in self.resources]]
        return np.rint(np.minimum(amounts / self.unit, self.caps + 1)).astype(np.int64)

    def room(self, spent: Ints) -> Ints:
        """Return what a break may use of each column, for each row of totals already spent."""
        room = self.caps[None].repeat(len(spent), axis=0)
        room[:, self.totals] -= spent
        return room

    def left(self, spent: Ints) -> dict[str, float]:
        """Return what is left of each total, in the instance's units."""
        amounts = np.maximum(self.stated[self.totals] - spent * self.unit[self.totals], 0)
        names = self.resources[self.totals]
        return {name: float(f"{x:.15g}") for name, x in zip(names, amounts, strict=True)}

    def spent(self, left: Mapping[str, float]) -> Ints:
        """Undo `left`. Nothing has been spent of a total that is not named."""
        stated = self.stated[self.totals]
        pairs = zip(self.resources[self.totals], stated, strict=True)
        gone = stated - np.array([left.get(name, whole) for name, whole in pairs])
        return np.rint(np.maximum(gone, 0) / self.unit[self.totals]).astype(np.int64)


def positions(rows: Ints, known: Ints) -> Ints:
    """Return the place of each row among known rows, which are in order, or else −1."""
    if not known.shape[1]:
        return np.zeros(len(rows), dtype=np.intp)

    def keys(table: Ints) -> np.ndarray:
        if table.shape[1] == 1:
            return table[:, 0]
        # With the most significant byte first, rows sort as their bytes do.
        return np.ascontiguousarray(table, dtype=">i8").view(f"V{8 * table.shape[1]}")[:, 0]

    wanted, present = keys(rows), keys(known)
    place = np.minimum(np.searchsorted(present, wanted), len(present) - 1)
    found: Bools = present[place] == wanted
    return np.where(found, place, -1)
