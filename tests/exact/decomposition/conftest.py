import math

import pytest

from selmaint_mp.exact.one_break import routes


@pytest.fixture(autouse=True)
def no_enumeration(monkeypatch):
    """Instances that an oracle can search are small enough for `auto` to do the same."""
    monkeypatch.setattr(routes, "_FEW_PLANS", -math.inf)
