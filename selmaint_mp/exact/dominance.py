"""Which rows no other row beats."""

import time

import moocore
import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError

_MAX_COLUMNS = 255  # moocore's limit
_FEW_COLUMNS = 3  # up to here moocore takes n log n steps, and beyond up to n squared
_QUICK = 100_000  # numbers, which it handles in a tenth of a second at worst
_QUARTER_TO_WHOLE = 16  # at worst
_OVERRUN = 0.5  # seconds
_LARGEST = 1e300  # it takes no infinity


def undominated(keys: Floats, clock: Clock | None = None) -> Ints:
    """Return the rows for which no other is as small in every column, one of each equal set.

    With a clock, raise `TooLargeError` rather than start on what would not end in time.
    """
    if keys.shape[1] <= 1 or len(keys) <= 1:
        return np.argsort(keys.sum(axis=1), kind="stable")[:1]
    if keys.shape[1] > _MAX_COLUMNS:
        return np.sort(np.unique(keys, axis=0, return_index=True)[1])
    if clock and keys.size > _QUICK and keys.shape[1] > _FEW_COLUMNS:
        _check_time(keys, clock)
    return np.flatnonzero(moocore.is_nondominated(np.clip(keys, -_LARGEST, _LARGEST)))


def _check_time(keys: Floats, clock: Clock) -> None:
    """moocore cannot be stopped, so time it on a quarter of the rows."""
    started = time.process_time()
    undominated(keys[::4], clock)
    if _QUARTER_TO_WHOLE * (time.process_time() - started) > clock.remaining + _OVERRUN:
        raise TooLargeError("there are too many patterns to compare within the time limit")
