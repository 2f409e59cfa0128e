"""The nodes of a structure's decision diagrams, as a model names them, and their true chances."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.models.one_break.data import Break, Group
from selmaint_mp.reliability.diagrams import ROOT, UP, chances_of

Target = tuple[str, int] | int
"""The name of an open node, or the outcome DOWN or UP."""


@dataclass(frozen=True)
class Node:
    """An open node, and where its two answers lead."""

    network: int
    group: Group
    number: int
    works: Target
    fails: Target

    @property
    def name(self) -> tuple[str, int]:
        return self.group.name, self.number


def open_nodes(data: Break) -> list[Node]:
    """Return the open nodes, level by level. Networks and the nodes of a level count from 1."""
    found = []
    for network, diagram in enumerate(data.structure.networks, 1):
        groups = [data.groups[subsystem] for subsystem in diagram.order.tolist()]
        for level, group in enumerate(groups):
            arcs = np.column_stack((diagram.works[level], diagram.fails[level]))[ROOT:].tolist()
            for number, pair in enumerate(arcs, 1):
                works, fails = (v if v < ROOT else (groups[level + 1].name, v - UP) for v in pair)
                found.append(Node(network, group, number, works, fails))
    return found


def true_chances(data: Break, plans: Ints) -> Floats:
    """Return the chance of coming to each open node, under each plan."""
    chances = chances_of(data.table.losses(plans)[..., 0])
    levels = (
        reached for diagram in data.structure.networks for reached in diagram.reaches(*chances)
    )
    return np.hstack([reach[:, ROOT:] for reach in levels])


def shared_out(data: Break, plans: Ints, nodes: list[Node], shares: Mapping[str, Floats]) -> Floats:
    """Return the chances of some nodes, each split in the shares of its subsystem."""
    names = (node.name for node in open_nodes(data))
    reach = dict(zip(names, true_chances(data, plans).T, strict=True))
    flows = [reach[node.name][:, None] * shares[node.group.name] for node in nodes]
    return np.hstack([np.zeros((len(plans), 0)), *flows])


def true_losses(data: Break, plans: Ints) -> Floats:
    """Return each network's loss under each plan."""
    return data.structure.network_losses(data.table.losses(plans)[..., 0])
