"""Running CBC and GLPK, which are programs, and reading their logs as they write them.

Pyomo would kill them a second after their time limit, and keep nothing of what they had found.
"""

import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass

from selmaint_mp.exact.solvers.isolation import GRACE, POLL
from selmaint_mp.exact.solvers.messages import Answer, Report, Request

LOG_ROUNDING = 1e-5
"""The relative error of a bound that is read from a log, which may have only six digits."""

_NUMBER = r"(-?\d[\d.]*(?:e[-+]?\d+)?)"
_SHARE = 0.85  # of the time: a program hands in no plan until it has written its files


@dataclass(frozen=True)
class Program:
    """How a program takes its time limit, and how its log words a lower bound and a bad option."""

    time_option: str
    whole_seconds: bool
    bound: str
    complaint: str

    def time_limit(self, seconds: float) -> dict[str, float]:
        share = _SHARE * seconds
        return {self.time_option: max(1, int(share)) if self.whole_seconds else share}

    def run(self, request: Request, report: Report, command: Sequence[str]) -> tuple[int, str]:
        """Return the exit status and the log. A refused option is a ValueError."""
        log = []
        with subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        ) as process:
            threading.Thread(target=_stop_in_time, args=(process, request), daemon=True).start()
            for line in process.stdout or ():
                log.append(line)
                if re.search(self.complaint, line):  # CBC would carry on without the option
                    process.kill()
                    raise ValueError(line.strip())
                if request.minimises and (found := re.search(self.bound, line)):
                    bound = float(found[1])
                    report(Answer(bound=bound - LOG_ROUNDING * abs(bound)))
        if process.returncode == -signal.SIGINT and not request.stopped:
            request.clock.interrupt()  # Ctrl-C reached the program before it reached us
        return process.returncode, "".join(log)


PROGRAMS = {
    "cbc": Program(
        time_option="sec",
        whole_seconds=False,
        # Later lines may give the bound of a smaller problem, which a heuristic is searching.
        bound=rf"^Continuous objective value is {_NUMBER}",
        complaint="No match for|match(es)? for|is illegal|valid range|Possible options",
    ),
    "glpk": Program(
        time_option="tmlim",
        whole_seconds=True,
        bound=rf"^\+ *\d+: (?:mip =|>>>>>) .* >= +{_NUMBER}",
        complaint="^Invalid |^No .* specified",
    ),
}


def _stop_in_time(process: subprocess.Popen[str], request: Request) -> None:
    """Interrupt a program, upon which CBC writes its best plan, and kill it if it goes on."""
    while process.poll() is None and not request.stopped:
        time.sleep(POLL)
    if sys.platform != "win32":
        process.send_signal(signal.SIGINT)
    try:
        process.wait(GRACE)
    except subprocess.TimeoutExpired:
        process.kill()
