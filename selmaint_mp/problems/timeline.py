"""The tables of `over_time`."""

from collections.abc import Collection, Sequence

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.results import Rows


def system_curve(times: Sequence[float], reliability: Floats, **labels: str) -> Rows:
    pairs = zip(times, reliability.tolist(), strict=True)
    return [{"time": time, **labels, "reliability": value} for time, value in pairs]


def component_curves(
    names: Collection[str], times: Sequence[float], reliability: Floats, **labels: str
) -> Rows:
    """Return a row for each time and component, from reliabilities indexed in that order."""
    return [
        {"time": time, **labels, "component": name, "reliability": value}
        for time, values in zip(times, reliability.tolist(), strict=True)
        for name, value in zip(names, values, strict=True)
    ]


def in_series(
    names: Collection[str], times: Sequence[float], losses: Floats, **labels: str
) -> dict[str, Rows]:
    """Return both tables for components in series, from their losses by time and component."""
    return {
        "reliability": system_curve(times, np.exp(-losses.sum(axis=1)), **labels),
        "component_reliability": component_curves(names, times, np.exp(-losses), **labels),
    }
