"""What a probability map keeps for its panel, in SI units and the head frame."""

import math

import numpy as np

from eegviz.anatomy.volume import Volume
from eegviz.core.arrays import Floats, Ints
from eegviz.core.values import value
from eegviz.inverse.result import SourceMap

_QUANTITIES = {
    "likelihood": "Probability of a source",
    "order": "Combinations passing the F-test",
    "contribution": "Probability of a needed source",
}


def f_in_words(ratio: float) -> str:
    return f"{ratio:.0f}" if 100 <= ratio < 1e6 else f"{ratio:.3g}"


@value("probability-ranking")
class Ranking:
    """The r likeliest combinations of n grid points, best first; in each, the strongest first.

    `members` (r, n) are indices into the grid, with `moments` (r, n, 3). `ssq` (r,) is the
    weighted residual and `probability` (r,) the share of all combinations' likelihood. `order_f`
    is test 2's statistic, and `weakest_f` test 3's for the dipole that contributes least.
    """

    members: Ints
    moments: Floats
    gof: Floats
    ssq: Floats
    probability: Floats
    order_f: Floats
    weakest_f: Floats


@value("probability-order")
class Order:
    """All combinations of this many `dipoles`.

    `log_maps` holds each test's map (p,) as a natural logarithm: the mean, over all combinations,
    of the likelihood (without its constant factor) or of passing, where the point is a member.
    `threshold` is the F that a test must exceed. `chance` is the p-value of the best
    combination's F, multiplied by the number of places that the added dipole could take.
    """

    dipoles: int
    log_maps: dict[str, Floats]
    threshold: float
    chance: float
    ranking: Ranking

    def percentages(self, test: str) -> Floats:
        """(p,): the chance that each point holds a source, or for test 2 its share of passes."""
        logs = self.log_maps[test]
        if test == "order":
            passing: Floats = 100 * np.exp(logs) * len(logs) / self.dipoles
            return passing
        if not np.isfinite(logs.max()):
            return np.zeros(len(logs))
        relative = np.exp(logs - logs.max())
        shares: Floats = 100 * self.dipoles * relative / relative.sum()
        return shares

    @property
    def combinations(self) -> int:
        return math.comb(len(self.log_maps["order"]), self.dipoles)


@value("probability-details")
class ProbabilityDetails:
    """The grid's `points` (p, 3), and an `Order` for one dipole, two and so on.

    The result shows the one with `chosen` dipoles. All belongs to the first solution.
    """

    points: Floats
    spacing: float
    orders: tuple[Order, ...]
    chosen: int

    def image(self, values: Floats, outside: float = 0.0) -> Volume:
        """Values (p,) on the grid, with a border of one voxel."""
        corner = self.points.min(axis=0) - self.spacing
        cells = np.rint((self.points - corner) / self.spacing).astype(np.int64)
        data = np.full(cells.max(axis=0) + 2, outside, np.float32)
        data[tuple(cells.T)] = values
        affine = np.diag([self.spacing, self.spacing, self.spacing, 1.0])
        affine[:3, 3] = corner
        return Volume(data, affine)

    def source_map(self, dipoles: int, test: str) -> SourceMap:
        values = self.orders[dipoles - 1].percentages(test)
        return SourceMap(_QUANTITIES[test], "%", self.image(values))
