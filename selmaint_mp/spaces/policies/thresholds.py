"""The threshold rules of a decision process, as a space that the searches can work on."""

from functools import cached_property

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.spaces.black_box import BlackBox
from selmaint_mp.spaces.policies.evaluation import value_on
from selmaint_mp.spaces.policies.grid import Grid
from selmaint_mp.spaces.policies.policy import ThresholdRule
from selmaint_mp.spaces.policies.process import Process
from selmaint_mp.spaces.policies.sampling import draw_runs, mean_value

TUNING_RUNS = 400
_EXACT_UP_TO = 20_000  # states at a break; beyond, the tuning runs are several times as fast


class Thresholds(BlackBox):
    """A vector has each component's threshold.

    A small process scores a rule exactly. A large one scores all rules on the same random runs.
    """

    def __init__(self, process: Process, seed: int = 0, clock: Clock | None = None) -> None:
        counts = [c.grades if len(c.actions) > 1 else 1 for c in process.components]
        super().__init__(counts, 1, self._measure)
        self.process, self.seed, self.clock = process, seed, clock or Clock()
        self._scores: dict[tuple[int, ...], float] = {}

    @property
    def plans_at_once(self) -> int:
        return 1

    @cached_property
    def grid(self) -> Grid | None:
        """The grid on which rules are scored, or None where they are simulated."""
        try:
            grid = Grid(self.process)
        except TooLargeError:
            return None
        small = max(stage.largest for stage in grid.stages) <= _EXACT_UP_TO
        return grid if small and not grid.cut_off else None

    def _measure(self, vectors: Ints) -> tuple[Floats, Floats]:
        scores = [self._score(tuple(vector)) for vector in vectors.tolist()]
        return np.array(scores), np.zeros(len(scores))

    def _score(self, thresholds: tuple[int, ...]) -> float:
        if thresholds not in self._scores:
            rule = ThresholdRule(self.process, thresholds)
            if self.grid:
                value = value_on(self.grid, rule, self.clock)
            else:
                rng = np.random.default_rng([self.seed, TUNING_RUNS])  # not the final runs' stream
                value = mean_value(self.process, draw_runs(rule, TUNING_RUNS, rng, self.clock))
            self._scores[thresholds] = value.score
        return self._scores[thresholds]
