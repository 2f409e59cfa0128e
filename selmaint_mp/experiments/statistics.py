"""Rank tests between methods: over the seeds on one instance, and over several instances."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.results import Rows

# Up to this many runs in both samples together, every split is counted, in about 0.02 s at most.
_MAX_EXACT = 60
_DIGITS = 9  # gaps that agree this far differ only by rounding, and so are ties


def rank_tests(gaps: Mapping[str, Floats]) -> Rows:
    """Return two-sided Mann-Whitney tests on each pair of methods that ran more than once."""
    samples = {name: sample.round(_DIGITS) for name, sample in gaps.items() if len(sample) > 1}
    rows: Rows = []
    for (first, a), (second, b) in combinations(samples.items(), 2):
        wins, p = mann_whitney(a, b)
        rows.append({"first": first, "second": second, "first_is_better": wins, "p_value": p})
    return _with_holm(rows)


def mann_whitney(a: Floats, b: Floats) -> tuple[float, float]:
    """Return the chance that a value of a is below one of b, and the two-sided p-value."""
    from scipy.stats import mannwhitneyu, rankdata  # slow to import

    if len({*a, *b}) == 1:
        return 0.5, 1.0
    test = mannwhitneyu(b, a, method="asymptotic")
    wins = float(test.statistic) / (len(a) * len(b))
    if len(a) + len(b) > _MAX_EXACT:
        return wins, float(test.pvalue)
    return wins, _permutation_p_value(rankdata(np.concatenate((a, b))), len(a))


def _permutation_p_value(ranks: Floats, size: int) -> float:
    """Return twice the smaller tail of the first `size` ranks' sum, over all ways to choose them.

    SciPy's exact method ignores ties, and its permutation test lists or samples the splits.
    """
    whole = np.rint(2 * ranks).astype(int)  # tied ranks end in a half
    ways = np.zeros((size + 1, whole.sum() + 1))  # by the number of ranks chosen, and their sum
    ways[0, 0] = 1
    for rank in whole:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    counts, seen = ways[size], whole[:size].sum()
    return min(1.0, float(2 * min(counts[: seen + 1].sum(), counts[seen:].sum()) / counts.sum()))


def mean_ranks(gaps: Mapping[str, Floats]) -> dict[str, float]:
    """Return each method's mean rank, from its gap on each instance. The best rank is 1."""
    from scipy.stats import rankdata

    ranks = rankdata(np.round(list(gaps.values()), _DIGITS), axis=0)
    return dict(zip(gaps, ranks.mean(axis=1).tolist(), strict=True))


def friedman(gaps: Mapping[str, Floats]) -> Rows:
    """Return Friedman's test that the methods rank alike, which needs three of them."""
    from scipy.stats import friedmanchisquare

    if len(gaps) < 3:
        return []
    table = np.round(list(gaps.values()), _DIGITS)
    statistic, p = (0.0, 1.0) if (table == table[0]).all() else friedmanchisquare(*table)
    sizes = {"methods": table.shape[0], "instances": table.shape[1]}
    return [sizes | {"chi_square": float(statistic), "p_value": float(p)}]


def paired_tests(gaps: Mapping[str, Floats]) -> Rows:
    """Return two-sided Wilcoxon signed-rank tests on each pair of methods, paired by instance."""
    from scipy.stats import wilcoxon

    rows: Rows = []
    for (first, a), (second, b) in combinations(gaps.items(), 2):
        lead = (b - a).round(_DIGITS)
        # The test ignores ties. Without them SciPy can be exact for more instances.
        decided = lead[lead != 0]
        rows.append(
            {
                "first": first,
                "second": second,
                "wins": int((lead > 0).sum()),
                "ties": len(lead) - len(decided),
                "losses": int((lead < 0).sum()),
                "p_value": float(wilcoxon(decided).pvalue) if len(decided) > 1 else 1.0,
            }
        )
    return _with_holm(rows)


def _with_holm(rows: Rows) -> Rows:
    """Add Holm's correction for the number of tests."""
    highest = 0.0
    for rank, row in enumerate(sorted(rows, key=lambda row: row["p_value"])):
        highest = row["holm_p_value"] = min(1.0, max(highest, (len(rows) - rank) * row["p_value"]))
    return rows


def shifted_geometric_mean(values: Sequence[float], shift: float) -> float:
    """Return a mean that neither the largest values nor those far below the shift dominate."""
    if min(values) == max(values):
        return float(values[0])
    return math.exp(np.log(np.add(values, shift)).mean()) - shift
