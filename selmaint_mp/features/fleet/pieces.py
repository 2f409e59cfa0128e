"""The reference model of a fleet: each subsystem has a pattern on the mission that it flies."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from pyomo.core import (
    Binary,
    Constraint,
    Integers,
    Param,
    Set,
    UnitInterval,
    Var,
    log,
)

from selmaint_mp.arrays import Bools, Floats, Ints, owners
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.blocks.patterns import PatternBuilder
from selmaint_mp.features.chance import pieces as chance_constraints
from selmaint_mp.features.fleet.problem import Fleet
from selmaint_mp.models import choosing
from selmaint_mp.models.one_break import common, terms
from selmaint_mp.models.one_break.data import Break, Group
from selmaint_mp.models.one_break.secants import Curve, secants
from selmaint_mp.models.pieces import (
    Item,
    Model,
    Piece,
    Row,
    Term,
    assemble,
    definition,
    lift_plans,
    linear,
    reference_of,
    rule,
    true_values,
)
from selmaint_mp.spaces.coupled import Coupled
from selmaint_mp.spaces.space import DEAD


@dataclass(frozen=True)
class Listed:
    """The patterns of a subsystem on a mission. One in series has some for each component."""

    system: str
    mission: str
    group: Group
    choices: Ints
    losses: Floats


@definition(
    systems=r"v \in V",
    missions=r"m \in M",
    members=r"I_v",
    assign_mission=r"z_{vm}",
    stays=r"z_{v0}",
    one_mission=r"z_{v0} + \sum_m z_{vm} = 1 \quad \forall v \in V",
)
def assignment(model: Model, fleet: Fleet) -> None:
    """Let each system fly at most one mission."""
    members = {v.name: [c.name for s in v.subsystems for c in s.components] for v in fleet.systems}
    model.systems = Set(initialize=list(members), doc="Systems")
    model.missions = Set(initialize=[mission.name for mission in fleet.missions], doc="Missions")
    model.members = Set(model.systems, initialize=members, doc="The components of a system")
    model.assign_mission = Var(
        model.systems, model.missions, domain=Binary, doc="1 if the system flies the mission"
    )
    model.stays = Var(model.systems, domain=Binary, doc="1 if the system flies none")

    @model.Constraint(model.systems, doc="A system flies at most one mission")
    def one_mission(model: Model, v: str) -> Row:
        return model.stays[v] + sum(model.assign_mission[v, m] for m in model.missions) == 1

    true_values(model.assign_mission, lambda plans: _by_plan(fleet.table.flies(plans)))
    true_values(model.stays, lambda plans: _by_plan(fleet.table.flies(plans).sum(axis=2) == 0))


@definition(
    places=r"n_m",
    empty_places=r"e_m",
    extra_systems=r"o_m",
    count_places=r"\sum_v z_{vm} + e_m - o_m = n_m \quad \forall m \in M",
)
def places(model: Model, fleet: Fleet) -> None:
    """Count the places of each mission that stay empty, and the systems beyond its places."""
    asked = {mission.name: mission.systems for mission in fleet.missions}
    model.places = Param(model.missions, initialize=asked, doc="The places of a mission")
    model.empty_places = Var(
        model.missions,
        domain=Integers,
        bounds=lambda _, m: (0, asked[m]),
        doc="The places of the mission that stay empty",
    )
    model.extra_systems = Var(
        model.missions,
        domain=Integers,
        bounds=(0, len(fleet.systems)),
        doc="The systems that fly the mission beyond its places",
    )

    @model.Constraint(model.missions, doc="Each place is filled or stays empty")
    def count_places(model: Model, m: str) -> Row:
        flying = sum(model.assign_mission[v, m] for v in model.systems)
        return flying + model.empty_places[m] - model.extra_systems[m] == model.places[m]

    def lacking(plans: Ints) -> Floats:
        return np.array(list(asked.values()), float) - fleet.table.flies(plans).sum(axis=1)

    true_values(model.empty_places, lambda plans: np.maximum(lacking(plans), 0))
    true_values(model.extra_systems, lambda plans: np.maximum(-lacking(plans), 0))


@definition(
    patterns=r"(s, m, p) \in P",
    pattern_loss=r"\ell_{smp}",
    pattern=r"w_{smp}",
    one_pattern=r"\sum_p w_{smp} = z_{vm} \quad \forall v,\ s \in S_v,\ m",
    pattern_holds=r"\sum_m \sum_{p\,:\,p_i = a} w_{smp} \le x_{ia} \quad \forall s,\ i \in I_s,\ a",
    mission_loss=r"L_{vm} = \sum_{s \in S_v} \sum_p \ell_{smp}\, w_{smp} \quad \forall v,\ m",
)
def patterns_on_missions(model: Model, fleet: Fleet, listed: list[Listed]) -> None:
    """Give each subsystem of a system that flies a pattern, whose loss on that mission is known."""
    numbers: dict[tuple[str, str], int] = defaultdict(int)
    losses = {}
    for patterns in listed:
        key = patterns.group.name, patterns.mission
        for loss in patterns.losses.tolist():
            numbers[key] += 1
            losses[(*key, numbers[key])] = loss
    model.patterns = Set(
        initialize=list(losses), dimen=3, doc="Each subsystem and mission, with each pattern"
    )
    model.pattern_loss = Param(
        model.patterns,
        default=lambda _, *key: losses[key],
        doc=f"The pattern's loss, and {DEAD:,.0f} if the subsystem is down or below its floor",
    )
    model.pattern = Var(
        model.patterns, domain=Binary, doc="1 if the subsystem flies the mission with the pattern"
    )
    model.one_pattern = Constraint(
        model.components,
        model.missions,
        doc="A subsystem that flies has one pattern; its first component names it",
    )
    remaining, holding, by_loss = iter(model.pattern.values()), defaultdict(list), defaultdict(list)
    for patterns in listed:
        binaries, actions = [next(remaining) for _ in patterns.losses], patterns.group.actions
        flies = model.assign_mission[patterns.system, patterns.mission]
        model.one_pattern[next(iter(actions)), patterns.mission] = sum(binaries) == flies
        by_loss[patterns.system, patterns.mission].append(linear(patterns.losses, binaries))
        for binary, pattern in zip(binaries, patterns.choices.tolist(), strict=True):
            for i, a in zip(actions, pattern, strict=True):
                holding[i, actions[i][a]].append(binary)

    @model.Constraint(list(holding), doc="The actions of a chosen pattern are chosen")
    def pattern_holds(model: Model, i: str, a: str) -> Row:
        return sum(holding[i, a]) <= model.choose[i, a]

    @model.Expression(
        model.systems, model.missions, doc="−ln R on the mission if it is flown, or 0"
    )
    def mission_loss(model: Model, v: str, m: str) -> Term:
        return sum(by_loss[v, m])

    true_values(model.pattern, partial(_followed, fleet, listed))
    true_values(model.mission_loss, partial(_flown_losses, fleet))


@rule(
    min_reliability=r"R_m",
    floor=r"L_{vm} \le -\ln R_m\, z_{vm} \quad \forall v \in V,\ m \in M",
    no_extra_systems=r"o_m \le 0 \quad \forall m \in M",
)
def floors_and_places(model: Model, fleet: Fleet) -> None:
    """A mission takes only systems that are reliable enough, and no more than it has places for."""
    floors = {mission.name: mission.min_reliability for mission in fleet.missions}
    model.min_reliability = Param(
        model.missions,
        initialize=floors,
        mutable=True,
        domain=UnitInterval,
        doc="The least reliability with which a system may fly the mission",
    )

    @model.Constraint(model.systems, model.missions, doc="A system that flies is reliable enough")
    def floor(model: Model, v: str, m: str) -> Row:
        if not floors[m]:
            return Constraint.Skip
        most = -log(model.min_reliability[m])
        return model.mission_loss[v, m] <= most * model.assign_mission[v, m]

    @model.Constraint(model.missions, doc="A mission takes no more systems than it has places")
    def no_extra_systems(model: Model, m: str) -> Row:
        return model.extra_systems[m] <= 0


@definition(
    penalty=r"\pi_m",
    objective_scale=r"\sigma",
    objective=r"\min\ \sigma \bigl(u_{\text{cost}} + \sum_m \pi_m\, e_m\bigr)",
)
def least_cost_and_penalties(model: Model, fleet: Fleet, typical: float) -> None:
    """Minimise the cost of the work, plus a penalty for each place that stays empty."""
    model.penalty = Param(
        model.missions,
        initialize={mission.name: mission.penalty for mission in fleet.missions},
        doc="The cost of a place that stays empty",
    )
    penalties = sum(model.penalty[m] * model.empty_places[m] for m in model.missions)
    choosing.minimise(model, model.use["cost"] + penalties, typical)


def fleet_model(
    fleet: Fleet, plan: Ints | None, dominance: bool | None, most: int, clock: Clock
) -> Model:
    """Return the model, with at most `most` patterns and the scale of a good plan."""
    maintenance, space = fleet.maintenance, fleet.maintenance.space
    data = Break(
        maintenance, maintenance.table, coupled=space if isinstance(space, Coupled) else None
    )
    count = sum(math.prod(map(len, block.options)) for block in data.table.blocks)
    too_many = count * len(fleet.missions) > most
    if too_many and (data.coupled or dominance is False):  # dominance knows nothing of use terms
        raise TooLargeError(f"there are more than {most:,} patterns without dominance")
    reduced = too_many or bool(dominance and not data.coupled)
    listed = _listed(fleet, data, reduced, most, clock)
    roots = chance_constraints.root_pieces(data, nonlinear=False)
    of_break: list[Piece] = [
        common.actions,
        common.resources,
        *terms.use_pieces(data),
        *roots,
        common.limits,
        *terms.rule_pieces(data),
    ]
    typical = fleet.space.assess(0 * fleet.space.sizes if plan is None else plan)[0]
    pieces: list[Piece] = [
        partial(_pieces_of_the_break, of_break, data),
        *secants([_lifted(fleet, curve) for curve in chance_constraints.curves(data)], plan),
        assignment,
        places,
        partial(patterns_on_missions, listed=listed),
        floors_and_places,
        partial(least_cost_and_penalties, typical=typical),
    ]
    model = assemble(fleet, "patterns", pieces)
    reference_of(model).reduced = reduced
    return model


# The rest goes between the fleet's arrays and the model's names.


def _pieces_of_the_break(pieces: list[Piece], data: Break, model: Model, fleet: Fleet) -> None:
    """Add the pieces of any break, and let them take plans that also hold the missions."""
    for piece in pieces:
        piece(model, data)
    reference, is_component = reference_of(model), fleet.table.is_component
    lift_plans(model, lambda plans: plans[..., is_component])
    of_components, reference.choosing = reference.plan_binaries, is_component

    def plan_binaries(model: Model) -> list[Item]:
        actions = iter(of_components(model))
        missions = (
            binary
            for v in model.systems
            for binary in (model.stays[v], *(model.assign_mission[v, m] for m in model.missions))
        )
        entries = is_component[owners(fleet.space.start)].tolist()
        return [next(actions if is_action else missions) for is_action in entries]

    reference.plan_binaries = plan_binaries


def _lifted(fleet: Fleet, curve: Curve) -> Curve:
    """Refining builds the secants again, so the curve itself must take a fleet's plans."""
    return replace(curve, argument=lambda plans: curve.argument(plans[:, fleet.table.is_component]))


def _listed(fleet: Fleet, data: Break, dominance: bool, most: int, clock: Clock) -> list[Listed]:
    table, listed = fleet.table, []
    blocks = np.setdiff1d(np.arange(len(table.blocks)), table.systems).tolist()
    systems = [fleet.systems[k].name for k in owners(table.systems)[blocks]]
    heeding_loss = np.append(table.caps[:-1], DEAD)
    for m, mission in enumerate(fleet.missions):
        at_length = replace(data.table.at_level(table.levels[m]), caps=heeding_loss)
        found = PatternBuilder(at_length, dominance, most).all(
            clock, None, most // len(table.levels)
        )
        for system, g, group, patterns in zip(systems, blocks, data.groups, found, strict=True):
            losses = table.on_missions(group.block.evaluate(patterns.choices), g)[:, m]
            listed.append(Listed(system, mission.name, group, patterns.choices, losses))
    return listed


def _by_plan(values: Floats | Bools) -> Floats:
    return values.reshape(len(values), math.prod(values.shape[1:])).astype(float)


def _flown_losses(fleet: Fleet, plans: Ints) -> Floats:
    return _by_plan(
        fleet.table.system_losses(fleet.space.actions(plans)) * fleet.table.flies(plans)
    )


def _followed(fleet: Fleet, listed: list[Listed], plans: Ints) -> Floats:
    actions = fleet.space.actions(plans)[:, fleet.table.is_component]
    pairs = [(v.name, m.name) for v in fleet.systems for m in fleet.missions]
    flies = dict(zip(pairs, _by_plan(fleet.table.flies(plans)).T, strict=True))
    return np.hstack(
        [
            (actions[:, None, patterns.group.entries] == patterns.choices).all(axis=2)
            * flies[patterns.system, patterns.mission][:, None]
            for patterns in listed
        ]
    )
