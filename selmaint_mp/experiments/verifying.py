"""`verify`, which takes a certificate or a whole campaign."""

import math
import os
from collections.abc import Mapping, Sequence

from selmaint_mp.certificates.checker import verify as checker
from selmaint_mp.errors import InputError, check_number
from selmaint_mp.io.files import PathLike
from selmaint_mp.results import Certificate, Verification
from selmaint_mp.untyped import Json


def verify(
    certificate: PathLike | Certificate | Mapping[str, Json],
    *,
    tables: Sequence[PathLike] = (),
    time_limit: float | None = None,
) -> Verification:
    """Check a certificate, or all that a campaign has stored, with no solver.

    For a campaign, every stored plan is evaluated, every bound is held against the certificates,
    and the tables are computed again. Reading a campaign runs the Python files that it names.

    Args:
        certificate: A certificate, its file, or the TOML file of a campaign.
        tables: Further JSON files to which the campaign's study or its summary was saved.
        time_limit: The seconds after which a proof that is still unchecked counts as invalid.

    Returns:
        A verification, in which `valid` is the verdict and `reason` the first fault. For a
        campaign, `details["wrong"]` lists every number that is wrong. A file that is malformed
        raises `InputError`.

    Examples:
        >>> sm.verify(sm.certify(sm.load("garg-1"))).valid
        True
    """
    if not (isinstance(certificate, str | os.PathLike) and _is_campaign(certificate)):
        if tables:
            raise InputError("tables: applies only to a campaign's TOML file")
        return checker.verify(certificate, time_limit=time_limit)
    if isinstance(tables, str | os.PathLike):
        tables = [tables]
    if time_limit is not None:
        check_number("time_limit", time_limit, 1e-9, math.inf, float)
    # Imported late, so that the check of a certificate loads nothing but the checker.
    from selmaint_mp.experiments.referee import verify_campaign

    return verify_campaign(certificate, tables, time_limit)


def _is_campaign(path: PathLike) -> bool:
    return os.fspath(path).lower().endswith(".toml")
