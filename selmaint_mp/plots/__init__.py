"""Figures. Each function draws on `ax`, or on a new figure, and returns the axes."""

from selmaint_mp.plots.plans import blocks, reliability, schedule, states
from selmaint_mp.plots.studies import convergence, pareto, profiles, sensitivity

__all__ = [
    "blocks",
    "convergence",
    "pareto",
    "profiles",
    "reliability",
    "schedule",
    "sensitivity",
    "states",
]
