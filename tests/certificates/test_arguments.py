"""The rule for branching, and further rows, against exhaustive search."""

import itertools
import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import FAMILIES, mission, option, random_mission

import selmaint_mp as sm
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.claim import Argument, Claim
from selmaint_mp.certificates.checker.format2.arguments import Split, Tree
from selmaint_mp.certificates.checker.format2.crews import only
from selmaint_mp.certificates.checker.format2.ranges import fixed, range_of
from selmaint_mp.certificates.checker.question import Question, Row
from selmaint_mp.certificates.provers.patterns import priced
from selmaint_mp.clock import Clock
from selmaint_mp.spaces.space import DEAD


class Misses(Argument):
    """Holds where the ranges leave out the point (x, y)."""

    x: float
    y: float

    def check(self, claim, clock):
        (left, right), (low, high) = range_of(claim, "x"), range_of(claim, "y")
        if left <= self.x <= right and low <= self.y <= high:
            raise Unproved("the point is here")
        return 1


SPOTS = st.sampled_from([-1.0, 0.0, 0.5, 1.0, 2.0])


@given(st.lists(st.none() | st.tuples(st.sampled_from("xyz"), SPOTS), max_size=15), SPOTS, SPOTS)
def test_no_list_of_nodes_loses_a_plan(shape, x, y):
    nodes = [Split(on=own[0], at=own[1]) if own else Misses(x=x, y=y) for own in shape]
    with pytest.raises(Unproved):
        Tree.model_construct(nodes=nodes).check(Claim(None, 1.0), Clock())


def test_each_leaf_gets_the_ranges_of_its_branch():
    seen = []

    class Notes(Argument):
        def check(self, claim, clock):
            seen.append((fixed(claim, "crew"), range_of(claim, "sum", 0, 9)))
            return 1

    nodes = [Split(on="crew", at=0.5), Notes(), Split(on="sum", at=3), Notes(), Notes()]
    assert Tree.model_construct(nodes=nodes).check(Claim(None, 1.0), Clock()) == 3
    assert seen == [(False, (0, 9)), (True, (0, 3)), (True, (3, 9))]


def all_plans(table):
    return np.array(list(itertools.product(*map(range, table.sizes))))


def settled(argument, question, clock):
    with suppress(Unproved):
        return argument.refute(question, clock)
    return None


def is_proved(question):
    return settled(priced(question, Clock()).argument, question, Clock()) is not None


@given(st.sampled_from(FAMILIES), st.integers(0, 500), st.integers(0, 2**32))
def test_rows_of_either_sign_prove_the_optimum_and_no_more(family, seed, noise):
    table, rng = sm.load(random_mission(seed, family)).space, np.random.default_rng(noise)
    plans = all_plans(table)
    scores, violations = table.evaluate(plans)
    losses = np.minimum(table.losses(plans), DEAD)
    meets, rows = (violations == 0) & (scores < DEAD), []
    for _ in range(2):
        options = rng.normal(size=len(table.use)) * rng.integers(2)
        weights = rng.normal(size=losses.shape[1:]) * rng.integers(2)
        values = options[plans + table.start[:-1]].sum(axis=1) + (losses * weights).sum(axis=(1, 2))
        rows.append(Row(np.quantile(values, 0.6) + 1e-7, options, weights))
        meets &= values <= rows[-1].cap
    if not meets.any():
        return
    best = scores[meets].min()
    assert best == 0 or is_proved(Question(table, best * (1 - 1e-7), rows))
    for target in (best * (1 + 1e-7) + 1e-200, math.inf):
        question = Question(table, target, rows)
        honest = priced(question, Clock()).argument
        shaken = np.array(honest.prices) * rng.lognormal(0, 0.5, np.shape(honest.prices))
        for forged in (honest, honest.model_copy(update={"prices": shaken.tolist()})):
            assert settled(forged, question, Clock()) is None


@given(
    st.lists(st.lists(st.integers(0, 40), min_size=2, max_size=3), min_size=1, max_size=3),
    st.sampled_from([1, 0.05, 0.1, 0.3, 1e-6, 1 / 3]),
    st.integers(1, 80),
    st.sampled_from([0, 0.5, -1e-13, -1e-11]),
)
def test_a_cap_is_lowered_only_past_sums_that_no_plan_has(counts, step, limit, shift):
    parts = [[option(f"a{k}", 0.5, cost=n * step) for k, n in enumerate(own)] for own in counts]
    table = sm.load(mission([parts], {"cost": limit * (1 + shift / limit) * step})).space
    lowered = Question(table, math.inf).caps[0]
    for plan in all_plans(table):
        total = table.quantities(plan)[0]
        assert total <= lowered or total > table.caps[0]
    if shift == 0.5 and step != 1 / 3 and np.any(table.use):
        assert lowered < (limit + 1e-6) * step


def test_a_table_with_only_some_options():
    table = sm.load("pandey-imperfect").space
    allowed = np.ones(len(table.use), dtype=bool)
    allowed[table.start[1:] - 1] = False
    fewer = only(table, allowed)
    plans = all_plans(fewer)
    assert np.array_equal(fewer.sizes, table.sizes - 1)
    assert np.array_equal(fewer.totals(plans), table.totals(plans))
    assert only(table, np.arange(len(allowed)) >= table.start[1]) is None
