"""Timing solves in this process, and whole commands in another."""

import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import selmaint_mp as sm

SCRATCH = tempfile.TemporaryDirectory()

# A child inherits its parent's peak memory, so a small process in between does the measuring.
_MEASURE = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:])
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - started, peak, file=sys.stderr)
"""


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    text: str

    @property
    def json(self):
        return json.loads(self.text)


def command(*arguments):
    """Run Python with some arguments, and return its wall time, peak memory and output."""
    line = [sys.executable, "-c", _MEASURE, sys.executable, *map(str, arguments)]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    seconds, peak = map(float, done.stderr.splitlines()[-1].split())
    return Run(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10), done.stdout)


def selmaint(*arguments):
    return command("-m", "selmaint_mp", *arguments)


def generated(problem, **sizes):
    path = Path(SCRATCH.name) / f"{problem}-{'-'.join(map(str, sizes.values()))}.json"
    if not path.exists():
        sm.save(sm.generate(problem, **sizes), path)
    return path


def warm_up():
    """Import everything, so that times in this process are "after import"."""
    compileall.compile_dir(Path(sm.__file__).parent, quiet=1)  # as installing a wheel does
    for method in ("auto", "milp", "de"):
        sm.solve(sm.load("pandey-imperfect"), method)
    sm.solve(sm.load("eldhadaf-spares", {"decisions": 2}))


def timed(function, *arguments, **options):
    started = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - started


def solved(source, changes=None, **options):
    """Return a row for one solve. Its time includes reading and checking the instance."""
    result, seconds = timed(lambda: sm.solve(sm.load(source, changes), **options))
    return {
        "status": result.status,
        "objective": result.objective,
        "gap": result.gap,
        "seconds": seconds,
    }


def outcome(problem, *arguments, **options):
    """Return the gap and the time of one solve."""
    result, seconds = timed(sm.solve, problem, *arguments, **options)
    return {"gap": result.gap, "seconds": seconds}


def worst(rows):
    """Return the largest value in each column of some runs, or None where a run has none."""
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    return {name: None if None in values else max(values) for name, values in columns.items()}


def prefixed(prefix, row):
    return {f"{prefix}_{name}": value for name, value in row.items()}


def machine():
    from selmaint_mp.version import versions

    libraries = ", ".join(f"{name} {number}" for name, number in versions().items())
    kind = f"{os.uname().machine} {os.uname().sysname}"
    return f"Measured on {os.cpu_count()} cores ({kind}) with {libraries}."
