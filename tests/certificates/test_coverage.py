"""A field or a space that no argument was written for is refused by name."""

from types import SimpleNamespace

import pytest

import selmaint_mp as sm
from selmaint_mp.certificates.checker import coverage
from selmaint_mp.certificates.checker.statement import Statement
from selmaint_mp.certificates.provers.registry import prover_for
from selmaint_mp.spaces.table import Table


@pytest.fixture
def forget(monkeypatch):
    """Makes a field unknown to the checker, as one that was added later is."""

    def forget(kind, field):
        known = [name for name in coverage.COVERED[kind].split() if name != field]
        monkeypatch.setitem(coverage.COVERED, kind, " ".join(known))
        coverage._fields.cache_clear()

    yield forget
    coverage._fields.cache_clear()


@pytest.mark.parametrize(
    ("kind", "path"),
    [
        ("mission.Mission", "limits"),
        ("mission.Component", "subsystems.components.age"),
        ("mission.Action", "subsystems.components.actions.kind"),
    ],
)
def test_a_new_field_is_refused(forget, kind, path):
    problem = sm.load("pandey-imperfect")
    certificate = sm.certify(problem)
    forget(kind, path.split(".")[-1])
    for refused in (lambda: sm.certify(problem), lambda: sm.verify(certificate)):
        with pytest.raises(sm.InputError, match=f"{path}: no argument"):
            refused()


def test_a_new_field_that_is_not_set_does_no_harm(forget):
    forget("mission.Mission", "structure")
    assert sm.verify(sm.certify(sm.load("pandey-imperfect"))).status == "optimal"


def test_a_new_space_is_refused():
    class Tied(Table):
        pass

    with pytest.raises(sm.InputError, match="Tied"):
        prover_for(Statement(SimpleNamespace(space=Tied.__new__(Tied))), 1.0, [])
