"""Calculus on the panel [0, 1], for functions given at Chebyshev nodes along the last axis.

The nodes include both ends, so no step can hide in a panel.
"""

import numpy as np
from numpy.polynomial import chebyshev

from selmaint_mp.arrays import Floats

_DEGREE = 24
_POINTS = chebyshev.chebpts2(_DEGREE + 1)
_TO_TERMS = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE))
_TO_END = chebyshev.chebval(_POINTS, chebyshev.chebint(_TO_TERMS, lbnd=1, scl=-0.5))

NODES = (1 + _POINTS) / 2
WEIGHTS = _TO_END[:, 0]  # Clenshaw and Curtis's rule
DERIVATIVE = chebyshev.chebval(_POINTS, chebyshev.chebder(_TO_TERMS, scl=2))


def misfit(values: Floats) -> Floats:
    """Return the size of the highest terms of the series, which are small where it fits."""
    return np.abs(values @ _TO_TERMS[-3:].T).sum(axis=-1)


def integrals_to_end(values: Floats) -> Floats:
    """Return the integral from each node to 1."""
    return (values.reshape(-1, len(NODES)) @ _TO_END).reshape(values.shape)
