"""The two factors of hybrid imperfect maintenance (Pandey 2014, section 2.3)."""

import numpy as np

from selmaint_mp.arrays import Floats


def age_reduction(cost_ratio: Floats, constant: Floats) -> Floats:
    """Return b = 1 − ratio^m, which multiplies the effective age (Eq. 2.10)."""
    return 1 - np.power(cost_ratio, constant)


def hazard_adjustment(
    cost_ratio: Floats, constant: Floats, p: Floats | float, exponent: str
) -> Floats:
    """Return a = p / (p − 1 + ratio^m), which multiplies the hazard rate (Eq. 2.11).

    The equation is printed with the exponent 1/m, but the prose and every result follow m.
    """
    with np.errstate(divide="ignore", over="ignore"):
        power = constant if exponent == "m" else 1 / constant
    return p / (p - 1 + np.power(cost_ratio, power))
