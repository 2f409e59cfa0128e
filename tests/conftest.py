import json
import sys

import pytest
from hypothesis import settings

from selmaint_mp.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


class Run:
    def __init__(self, code, out, err):
        self.code, self.out, self.err = code, out, err

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture(autouse=True)
def unwrapped_output(monkeypatch):
    """A worker may inherit COLUMNS, and a line that is wrapped would hide the words looked for."""
    monkeypatch.delenv("COLUMNS", raising=False)


@pytest.fixture
def cli(capfd, monkeypatch, tmp_path):
    """Run the command in an empty folder. An exception, which a user sees as a traceback, fails."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["selmaint", *map(str, arguments)])
        capfd.readouterr()
        with pytest.raises(SystemExit) as stop:
            main()
        return Run(stop.value.code or 0, *capfd.readouterr())

    return run
