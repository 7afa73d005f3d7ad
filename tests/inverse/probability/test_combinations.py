from itertools import combinations
from math import comb

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from eegviz.inverse.probability.combinations import scan_combinations

POINTS, RANK = 14, 24


def residual(fields, data, members):
    design = fields[list(members)].reshape(-1, RANK).T
    return (
        np.sum((data - design @ np.linalg.lstsq(design, data)[0]) ** 2) if members else data @ data
    )


def by_the_paper(fields, data, size):
    """Each combination's residual, and whether it passes tests 2 and 3."""
    threshold, freedom = stats.f.ppf(0.99, 3, RANK - 3 * size), RANK - 3 * size
    smaller = {c: residual(fields, data, c) for c in combinations(range(POINTS), size - 1)}
    for members in combinations(range(POINTS), size):
        ssq = residual(fields, data, members)
        befores = [min(smaller.values()), *(smaller[c] for c in combinations(members, size - 1))]
        passed = [(before - ssq) / 3 / (ssq / freedom) > threshold for before in befores]
        yield members, ssq, passed[0], all(passed[1:])


@pytest.mark.parametrize("strength", [0.3, 3, 300])
def test_every_combination_agrees_with_plain_least_squares(strength):
    rng = np.random.default_rng(0)
    fields = rng.normal(size=(POINTS, 3, RANK)) + rng.normal(size=(3, RANK))
    data = strength * (fields[2, 0] + fields[7, 1] + 0.7 * fields[11, 2]) + rng.normal(size=RANK)
    for size, scan in enumerate(scan_combinations(fields, data, 3, 0.01), 1):
        members, ssq, order, needed = map(
            np.array, zip(*by_the_paper(fields, data, size), strict=True)
        )
        best = np.argsort(ssq)[: len(scan.ssq)]
        assert np.array_equal(scan.members, members[best])
        assert scan.ssq == pytest.approx(ssq[best], rel=1e-5)
        shares = np.exp(-ssq[best] / 2 - logsumexp(-ssq / 2))
        assert scan.probability == pytest.approx(shares, abs=1e-4)
        for point in range(POINTS):
            holds = (members == point).any(axis=1)
            expected = {
                "likelihood": logsumexp(-ssq[holds] / 2),
                "order": logsumexp(np.zeros((holds & order).sum())),
                "contribution": logsumexp(-ssq[holds & needed] / 2),
            }
            for test, total in expected.items():
                mean = total - np.log(comb(POINTS, size))
                assert scan.log_maps[test][point] == pytest.approx(mean, rel=1e-5, abs=1e-5)
