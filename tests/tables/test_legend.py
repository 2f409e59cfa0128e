"""What the terminal says about its symbols and its gaps."""

import math
import re

from oracles import mission, option
from pytest import approx

import selmaint_mp as sm


def test_m_is_explained_unless_it_is_a_resource(cli):
    assert "m: the characteristic constant" in cli("solve", "pandey-imperfect").out
    sm.save(sm.load(mission([[[option("a", 0.9, m=1)]]], {})), "metres.json")
    assert "characteristic" not in cli("solve", "metres.json").out


def test_the_printed_formula_gives_the_printed_gap(cli):
    out = cli("certify", "pandey-imperfect", "--action", "C2=replace", "--output", "p.json").out
    figures = re.search(r"here 1 - ln\((.*)\) / ln\((.*)\) = (.*)%", out).groups()
    bound, reliability, gap = map(float, figures)
    assert 100 * (1 - math.log(bound) / math.log(reliability)) == approx(gap, rel=5e-3)
    assert "-ln R" in cli("compare", "garg-1", "--methods", "priority").out
    assert "-ln R" not in cli("solve", "tambe-die-casting").out
