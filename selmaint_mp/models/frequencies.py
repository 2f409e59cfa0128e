"""The reference model of `dynamic`: the linear programme in state-action frequencies.

The limits are in the set of pairs, which holds only the joint actions that keep them. With no end
to the missions there is one break, t = 0, which follows itself.
"""

from itertools import pairwise

import numpy as np
from pyomo.core import NonNegativeReals, Objective, Param, Set, Var

from selmaint_mp.arrays import offsets
from selmaint_mp.models.pieces import Model, Piece, Row, Term, definition, linear
from selmaint_mp.spaces.policies.pairs import Listing


def pieces() -> list[Piece]:
    return [frequencies, flow_balance, expected_use, expected_failures, least_expected_cost]


@definition(
    states=r"(t, s) \in S",
    pairs=r"(t, s, a) \in P",
    discount=r"\gamma",
    frequency=r"x_{tsa}",
)
def frequencies(model: Model, listing: Listing) -> None:
    """Declare how often each joint action is taken in each joint state."""
    model.states = Set(
        initialize=[
            (t, s) for t, stage in enumerate(listing.grid.stages) for s in range(stage.size)
        ],
        doc="The breaks with their joint states, which include what is left of each total limit",
    )
    model.pairs = Set(
        initialize=[
            (t, s, a)
            for t, pairs in enumerate(listing.pairs)
            for s, a in zip(pairs.state.tolist(), pairs.action.tolist(), strict=True)
        ],
        doc="The joint actions that are on offer in each state and keep the limits",
    )
    model.discount = Param(initialize=listing.grid.process.discount, doc="The discount factor")
    model.frequency = Var(
        model.pairs,
        domain=NonNegativeReals,
        doc="The discounted chance to be in a state at a break and to take a joint action there",
    )


def _by_break(model: Model, listing: Listing) -> list[list[Var]]:
    variables = list(model.frequency.values())
    start = offsets([len(pairs.state) for pairs in listing.pairs]).tolist()
    return [variables[first:last] for first, last in pairwise(start)]


@definition(
    start=r"\alpha_{ts}",
    balance=r"\sum_{a} x_{tsa} = \alpha_{ts} + \gamma \sum_{s', a} p(s \mid s', a)\, x_{t-1,s',a}"
    r" \quad \forall (t, s) \in S",
)
def flow_balance(model: Model, listing: Listing) -> None:
    """Let each state be left as often as it is entered."""
    variables = _by_break(model, listing)
    previous = {listing.following(t): t for t in range(len(listing.pairs))}
    entering = {t: listing.pairs[before].transitions.tocsc() for t, before in previous.items()}
    model.start = Param(
        model.states,
        initialize={(0, listing.grid.start): 1.0},
        default=0.0,
        doc="1 for the state at the first break, and otherwise 0",
    )

    @model.Constraint(
        model.states,
        doc="A state is left as often as it is entered; p multiplies the components' chances",
    )
    def balance(model: Model, t: int, s: int) -> Row:
        first, last = np.searchsorted(listing.pairs[t].state, [s, s + 1])
        leaving, arriving = sum(variables[t][first:last]), 0.0
        if t in entering:
            column = slice(*entering[t].indptr[s : s + 2])
            sources = [variables[previous[t]][k] for k in entering[t].indices[column]]
            arriving = linear(entering[t].data[column], sources)
        return leaving == model.start[t, s] + model.discount * arriving


@definition(resources=r"r \in R", use=r"U_r = \sum_{(t, s, a) \in P} u_{ar}\, x_{tsa}")
def expected_use(model: Model, listing: Listing) -> None:
    """Add up each resource over all breaks."""
    resources, variables = listing.grid.process.resources, list(model.frequency.values())
    amounts = np.concatenate([pairs.use for pairs in listing.pairs])
    model.resources = Set(initialize=resources, doc="The resources")

    @model.Expression(
        model.resources, doc="The expected use; u is that of a joint action with its set-ups"
    )
    def use(model: Model, resource: str) -> Term:
        return linear(amounts[:, resources.index(resource)], variables)


@definition(failures=r"F = \sum_{(t, s, a) \in P} q_{sa}\, x_{tsa}")
def expected_failures(model: Model, listing: Listing) -> None:
    """Add up the missions at whose end the system is down."""
    chances = np.concatenate([pairs.failure for pairs in listing.pairs])

    @model.Expression(doc="The expected number of failed missions; q is the chance of one")
    def failures(model: Model) -> Term:
        return linear(chances, list(model.frequency.values()))


@definition(
    price=r"c_r",
    failure_cost=r"c^{f}",
    objective=r"\min\ \sum_{r \in R} c_r\, U_r + c^{f} F",
)
def least_expected_cost(model: Model, listing: Listing) -> None:
    """Minimise the cost, or with free actions the failures, which maximises the successes."""
    process = listing.grid.process
    model.price = Param(
        model.resources,
        initialize=dict(zip(process.resources, process.prices.tolist(), strict=True)),
        doc="1 for cost under min_cost, and otherwise 0",
    )
    model.failure_cost = Param(
        initialize=process.failure_cost, doc="The cost of a failed mission; 1 under max_successes"
    )
    actions = sum(model.price[r] * model.use[r] for r in model.resources if model.price[r])
    model.objective = Objective(
        expr=actions + model.failure_cost * model.failures,
        doc="The expected discounted cost of the actions and of the failed missions",
    )
