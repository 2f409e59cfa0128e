"""Which rows no other row beats."""

import moocore
import numpy as np

from selmaint_mp.arrays import Floats, Ints

_MAX_COLUMNS = 255  # moocore's limit


def undominated(keys: Floats) -> Ints:
    """Return the rows for which no other is as small in every column, one of each equal set."""
    if keys.shape[1] <= 1 or len(keys) <= 1:
        return np.argsort(keys.sum(axis=1), kind="stable")[:1]
    if keys.shape[1] > _MAX_COLUMNS:
        return np.sort(np.unique(keys, axis=0, return_index=True)[1])
    return np.flatnonzero(moocore.is_nondominated(np.minimum(np.maximum(keys, -1e300), 1e300)))
