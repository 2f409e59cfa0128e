"""A system as modules in series, each with a loss that is convex in its components' logarithms.

A module is a subsystem that is in series with all else, or a network of subsystems. A component
with the reliability r has the *risk* ln(1 − r) and the *survival* ln r. A module fails with the
chance Σ exp(Σ risks + Σ survivals), summed over the paths of its diagram that end down; a parallel
subsystem has one such path. The logarithm z of that sum is convex, and so is the module's loss
−ln(1 − e^z). Tangents therefore lie below the loss, and they are sums over the components.

Every array here has the component, or the module, on its first axis.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints, offsets, owners, spread
from selmaint_mp.reliability.blocks import SURE, complement, loss_slope, tangent_gap
from selmaint_mp.reliability.diagrams import DOWN, ROOT, UP, Diagram, build
from selmaint_mp.reliability.structure import Structure

FLATTEST = -1e-3  # z; nearer to 0 a module nearly always fails, and its tangent is too steep
_LEAST_SURVIVAL = -100.0  # its risk still differs from 0; counting no less is a relaxation
_NEVER = -1e300  # stands for ln 0, so that differences stay defined
_ROUNDING = 1e-12  # of the largest that a tangent's terms can be


def logarithms(hazard: Floats) -> tuple[Floats, Floats]:
    """Return the risks and the survivals of components with these cumulative hazards."""
    survival = np.maximum(-hazard, _LEAST_SURVIVAL)
    return np.maximum(complement(survival), SURE), survival


@dataclass(frozen=True)
class Planes:
    """For each module, `constant` + Σ `on_risk` · risk + Σ `on_survival` · survival."""

    on_risk: Floats  # by component
    on_survival: Floats  # by component
    constant: Floats  # by module


@dataclass(frozen=True, eq=False)
class Modules:
    """The subsystems in series come first, and then the networks."""

    structure: Structure
    members: Ints  # each subsystem's first component, followed by the number of components

    @property
    def count(self) -> int:
        return len(self.structure.series) + len(self.structure.networks)

    @cached_property
    def networks(self) -> dict[int, Diagram]:
        """The diagram of each module that is a network. It asks about subsystems."""
        return dict(enumerate(self.structure.networks, len(self.structure.series)))

    @cached_property
    def of_subsystem(self) -> Ints:
        found = np.empty(len(self.members) - 1, dtype=np.int64)
        found[self.structure.series] = np.arange(len(self.structure.series))
        for module, diagram in self.networks.items():
            found[diagram.order] = module
        return found

    @cached_property
    def of_component(self) -> Ints:
        return self.of_subsystem[owners(self.members)]

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.of_component)

    @cached_property
    def lone(self) -> Bools:
        """Which modules are one component in series, whose loss is simply its hazard."""
        return (self.sizes == 1) & (np.arange(self.count) < len(self.structure.series))

    @cached_property
    def _listing(self) -> tuple[Ints, Ints]:
        """The components in order of their modules, and where each module starts."""
        return np.argsort(self.of_component, kind="stable"), offsets(self.sizes)[:-1]

    @cached_property
    def first(self) -> Ints:
        """Each module's first component."""
        order, start = self._listing
        return order[start]

    def components(self, modules: Ints) -> Ints:
        order, start = self._listing
        module, place = spread(self.sizes[modules])
        return order[start[modules][module] + place]

    def sums(self, values: Floats) -> Floats:
        order, start = self._listing
        return np.add.reduceat(values[order], start)

    @cached_property
    def _by_component(self) -> dict[int, Diagram]:
        return {m: _asking_components(net, self.members) for m, net in self.networks.items()}

    def log_failures(self, risk: Floats, survival: Floats) -> Floats:
        """Return each module's z."""
        found = self.sums(risk)
        for module, diagram in self._by_component.items():
            found[module] = _log_failures_by_level(diagram, risk, survival)[0][ROOT]
        return found

    def losses(self, risk: Floats, survival: Floats) -> Floats:
        return 0.0 - complement(np.minimum(self.log_failures(risk, survival), 0.0))

    def loss_of(self, module: int, risks: Floats) -> Floats:
        """Return one module's loss, from the sum of the risks in each of its subsystems."""
        losses = 0.0 - complement(risks)
        if module not in self.networks:
            return losses[0]
        diagram = self.networks[module]
        return replace(diagram, order=diagram.order.argsort().argsort()).loss(losses.T)

    def planes(self, risk: Floats, survival: Floats) -> tuple[Floats, Planes]:
        """Return each module's z at a point, and the tangent planes to z there."""
        z, on_risk, on_survival = self.sums(risk), np.ones(risk.shape), np.zeros(risk.shape)
        for module, diagram in self._by_component.items():
            z[module], *slopes = _gradient(diagram, risk, survival)
            on_risk[diagram.order], on_survival[diagram.order] = slopes
        largest = self.sums(SURE * on_risk + _LEAST_SURVIVAL * on_survival)
        constant = z - self.sums(on_risk * risk + on_survival * survival) + _ROUNDING * largest
        return z, Planes(on_risk, on_survival, constant)

    def tangents(self, risk: Floats, survival: Floats) -> Planes:
        """Return planes below the losses. They touch at a point, which may be a mean of plans."""
        z, planes = self.planes(risk, survival)
        slope = loss_slope(np.minimum(z, FLATTEST))
        constant = tangent_gap(np.ones(slope.shape), slope, SURE)[0] + slope * planes.constant
        slope = slope[self.of_component]
        return Planes(slope * planes.on_risk, slope * planes.on_survival, constant)


def _asking_components(diagram: Diagram, members: Ints) -> Diagram:
    """Return the diagram that asks about each component of a subsystem in turn."""
    sizes = np.diff(members)[diagram.order]
    level, place = spread(sizes)

    def step(question: Hashable, k: int, answer: bool) -> Hashable:
        node, works = cast(tuple[int, bool], question)
        if place[k] + 1 < sizes[level[k]]:
            return node, works or answer
        head = int((diagram.works if works or answer else diagram.fails)[level[k]][node])
        return (head, False) if head >= ROOT else head == UP

    return build((members[diagram.order][level] + place).tolist(), (ROOT, False), step)


def _log_failures_by_level(diagram: Diagram, risk: Floats, survival: Floats) -> list[Floats]:
    """Return ln of the chance to end down from each node, for each level and then the outcomes."""
    found = [np.full((ROOT, *risk.shape[1:]), _NEVER)]
    found[0][DOWN] = 0
    for level in reversed(range(len(diagram.order))):
        i, works, fails = diagram.order[level], diagram.works[level], diagram.fails[level]
        here, asked = found[-1][works], works != fails  # any other node passes all on
        here[asked] = np.logaddexp(here[asked] + survival[i], found[-1][fails[asked]] + risk[i])
        found.append(here)
    return found[::-1]


def _gradient(diagram: Diagram, risk: Floats, survival: Floats) -> tuple[Floats, Floats, Floats]:
    """Return a network's z, and by level its derivatives in the risk and in the survival.

    They are the chances, given that the network fails, that its path turns on that component
    failing and on it working.
    """
    logs = _log_failures_by_level(diagram, risk, survival)
    on_risk, on_survival = np.zeros((2, len(diagram.order), *risk.shape[1:]))
    reach = np.zeros(logs[0].shape)
    reach[ROOT] = 1
    for level, i in enumerate(diagram.order.tolist()):
        works, fails, ahead = diagram.works[level], diagram.fails[level], logs[level + 1]
        asked = np.flatnonzero(works != fails)
        failing = reach[asked] * np.exp(ahead[fails[asked]] + risk[i] - logs[level][asked])
        reach[asked] *= np.exp(ahead[works[asked]] + survival[i] - logs[level][asked])
        on_risk[level], on_survival[level] = failing.sum(axis=0), reach[asked].sum(axis=0)
        passing, reach = reach, np.zeros(ahead.shape)
        np.add.at(reach, works, passing)
        np.add.at(reach, fails[asked], failing)
    return logs[0][ROOT], on_risk, on_survival
