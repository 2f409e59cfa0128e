"""Figures. Each function draws on `ax`, or on a new figure, and returns the axes."""

from selmaint_mp.plots.canvas import save
from selmaint_mp.plots.crews import gantt
from selmaint_mp.plots.diagrams import blocks, network
from selmaint_mp.plots.fleets import missions
from selmaint_mp.plots.fronts import pareto, pareto_3d
from selmaint_mp.plots.plans import components, reliability, schedule, states
from selmaint_mp.plots.policies import policy
from selmaint_mp.plots.runs import boxes, convergence, profiles
from selmaint_mp.plots.sweeps import sensitivity

__all__ = [
    "blocks",
    "boxes",
    "components",
    "convergence",
    "gantt",
    "missions",
    "network",
    "pareto",
    "pareto_3d",
    "policy",
    "profiles",
    "reliability",
    "save",
    "schedule",
    "sensitivity",
    "states",
]
