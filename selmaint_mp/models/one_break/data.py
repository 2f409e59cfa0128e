"""What the pieces of a single break are given."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.models.pieces import Item, Model
from selmaint_mp.problems.base import Problem
from selmaint_mp.reliability.blocks import Block
from selmaint_mp.reliability.structure import Structure
from selmaint_mp.rounding import stated_floor
from selmaint_mp.spaces.coupled import Coupled
from selmaint_mp.spaces.knapsack import Patterns
from selmaint_mp.spaces.network_table import NetworkTable
from selmaint_mp.spaces.table import Table


@dataclass(frozen=True)
class Group:
    """Components that have one loss: a subsystem, or one component of a subsystem in series."""

    name: str  # of the subsystem
    block: Block
    actions: dict[str, list[str]]  # of each of its components
    entries: slice  # where those are in a plan

    @property
    def options(self) -> list[tuple[str, str]]:
        return [(c, action) for c, actions in self.actions.items() for action in actions]

    def binaries(self, model: Model) -> list[Item]:
        return [model.choose[option] for option in self.options]

    def loss(self, plans: Ints) -> Floats:
        """Return the true loss at each plan, where there is one level of demand."""
        return self.block.evaluate(plans[:, self.entries])[:, 0]


@dataclass(frozen=True)
class Break:
    """An instance, with what the formulation was asked to be."""

    problem: Problem
    table: Table
    good_plan: Ints | None = None  # sets the scale of the objective and where tangents lie
    patterns: Mapping[str, Patterns] = field(
        default_factory=dict
    )  # of the subsystems that list any
    pieces: int = 8  # of a piecewise-linear loss
    coupled: Coupled | None = None  # the table with its use terms, if it has any

    @cached_property
    def groups(self) -> list[Group]:
        actions = [(name, list(names)) for name, names in self.problem.action_names.items()]
        ends = self.table.groups.tolist()
        return [
            Group(block.name, block, dict(actions[first:last]), slice(first, last))
            for block, first, last in zip(self.table.blocks, ends, ends[1:], strict=False)
        ]

    @cached_property
    def members(self) -> dict[str, list[Group]]:
        """The groups of each subsystem."""
        found: dict[str, list[Group]] = {}
        for group in self.groups:
            found.setdefault(group.name, []).append(group)
        return found

    @cached_property
    def levels(self) -> list["Break"]:
        """The instance at each level of its mixture, as if that level were certain."""
        mixture, first = self.table.mixture, self.table.resources

        def at(d: int, listed: Patterns) -> Patterns:
            return Patterns(listed.values[:, [*range(first), first + d]], listed.choices)

        return [
            replace(
                self,
                table=self.table.at_level(d),
                patterns={name: at(d, listed) for name, listed in self.patterns.items()},
            )
            for d in range(0 if mixture is None else len(mixture))
        ]

    def actions(self, plans: Ints) -> Ints:
        """Return plans of the instance's space as plans of the table."""
        return plans if self.coupled is None else self.coupled.actions(plans)

    @property
    def alone(self) -> list[Group]:
        """The groups of one component, whose loss is linear as it stands."""
        return [group for group in self.groups if len(group.actions) == 1]

    @property
    def listed(self) -> list[Group]:
        """The subsystems that are modelled by their patterns."""
        return [group for group in self.groups if group.name in self.patterns]

    @property
    def curved(self) -> list[Group]:
        """All others, whose loss is a nonlinear function of the choices."""
        return [g for g in self.groups if len(g.actions) > 1 and g.name not in self.patterns]

    @cached_property
    def structure(self) -> Structure:
        """Which groups must work. Unless the table says otherwise, all are in series."""
        if isinstance(self.table, NetworkTable):
            return self.table.structure
        return Structure.of([], range(len(self.groups)))

    @cached_property
    def floors(self) -> dict[str, float]:
        """The least reliability of each subsystem that has a floor of its own."""
        caps = self.table.block_caps.tolist() if isinstance(self.table, NetworkTable) else []
        pairs = zip(self.groups, caps, strict=False)
        return {group.name: stated_floor(cap) for group, cap in pairs if math.isfinite(cap)}

    @cached_property
    def typical_score(self) -> float:
        table = self.table
        score = math.inf if self.good_plan is None else table.assess(self.good_plan)[0]
        if 0 < score < math.inf:
            return score
        return 1.0 if table.maximises_reliability else float(table.use[:, table.objective].max())

    @property
    def typical_loss(self) -> float:
        """The system's loss at a good plan, or else the most that the floor allows."""
        if self.table.maximises_reliability:
            return self.typical_score
        allowed = float(self.table.caps[-1])
        return allowed if 0 < allowed < math.inf else 1.0
