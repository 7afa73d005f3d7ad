"""Dense linear algebra in pieces short enough to be cancelled.

Nearly all the work is matrix products, which run on every core and release the GIL.
"""

import math

import numpy as np

from eegviz.core.arrays import Floats
from eegviz.core.progress import QUIET, Progress

_BLOCK = 256
_SMALLEST_HALF = 40
_MULTIPLICATIONS_AT_ONCE = 5e9


def subtract_product(target: Floats, left: Floats, right: Floats, progress: Progress) -> None:
    """`target -= left @ right`, in tiles that are as square as its shape allows."""
    if not target.size or not len(right):
        return
    rows, columns = target.shape
    entries = _MULTIPLICATIONS_AT_ONCE / len(right)
    across = math.ceil(columns / max(math.sqrt(entries), entries / rows))
    width = math.ceil(columns / across)
    height = math.ceil(rows / math.ceil(rows * width / entries))
    for top in range(0, rows, height):
        for start in range(0, columns, width):
            progress.report((top + start * min(height, rows - top) / columns) / rows)
            band, strip = slice(top, top + height), slice(start, start + width)
            target[band, strip] -= left[band] @ right[:, strip]


def product(left: Floats, right: Floats, progress: Progress) -> Floats:
    negated = np.zeros((len(left), right.shape[1]), np.result_type(left, right))
    subtract_product(negated, left, right, progress.silent())
    return np.negative(negated, out=negated)


def _inverse(block: Floats) -> Floats:
    """By halves, which is several times quicker than LAPACK at this size."""
    half = len(block) // 2
    if half < _SMALLEST_HALF:
        return np.linalg.inv(block)
    first = _inverse(block[:half, :half])
    beside, below = first @ block[:half, half:], block[half:, :half] @ first
    second = _inverse(block[half:, half:] - below @ block[:half, half:])
    corner = -beside @ second
    return np.block([[first - corner @ below, corner], [-second @ below, second]])


class Factors:
    """The block LU factors of a square matrix, which they overwrite.

    Pivoting stays within small diagonal blocks, so every leading submatrix must be regular. That
    holds for the BEM's second-kind and quasi-definite systems.
    """

    def __init__(self, matrix: Floats, progress: Progress = QUIET) -> None:
        self._factors = matrix
        size = len(matrix)
        self._blocks = [slice(k, min(k + _BLOCK, size)) for k in range(0, size, _BLOCK)]
        inner = progress.silent()
        for block in self._blocks:
            done, rest = block.start, block.stop
            progress.report((done / size) ** 2 * (3 - 2 * done / size))
            below, beside = matrix[done:, block], matrix[block, rest:]
            subtract_product(below, matrix[done:, :done], matrix[:done, block], inner)
            subtract_product(beside, matrix[block, :done], matrix[:done, rest:], inner)
            matrix[block, block] = _inverse(matrix[block, block].astype(np.float64))
            beside[:] = matrix[block, block] @ beside

    def solve(self, columns: Floats, progress: Progress = QUIET) -> Floats:
        """The inverse times `columns` (size, k), which are overwritten."""
        factors, size, inner = self._factors, len(columns), progress.silent()
        for block in self._blocks:
            progress.report(block.start / size / 2)
            known = slice(block.start)
            subtract_product(columns[block], factors[block, known], columns[known], inner)
            columns[block] = factors[block, block] @ columns[block]
        for block in reversed(self._blocks):
            progress.report(1 - block.stop / size / 2)
            known = slice(block.stop, None)
            subtract_product(columns[block], factors[block, known], columns[known], inner)
        return columns

    def solve_rows(self, rows: Floats, progress: Progress = QUIET) -> Floats:
        """`rows` (k, size), which are overwritten, times the inverse."""
        factors, size, inner = self._factors, rows.shape[1], progress.silent()
        for block in self._blocks:
            progress.report(block.start / size / 2)
            known = slice(block.start)
            subtract_product(rows[:, block], rows[:, known], factors[known, block], inner)
        for block in reversed(self._blocks):
            progress.report(1 - block.stop / size / 2)
            known = slice(block.stop, None)
            subtract_product(rows[:, block], rows[:, known], factors[known, block], inner)
            rows[:, block] = rows[:, block] @ factors[block, block]
        return rows


def eliminate(matrix: Floats, count: int, progress: Progress) -> tuple[Floats, Floats]:
    """Remove the first `count` unknowns, in place: the multipliers, and the Schur complement."""
    factors = Factors(matrix[:count, :count], progress.part(0, 0.1))
    multipliers = factors.solve_rows(matrix[count:, :count], progress.part(0.1, 0.45))
    reduced = matrix[count:, count:]
    subtract_product(reduced, multipliers, matrix[:count, count:], progress.part(0.45, 1))
    return multipliers, reduced


def symmetrise(matrix: Floats, progress: Progress) -> None:
    """Average a square matrix with its transpose, in place."""
    for start in range(0, len(matrix), _BLOCK):
        progress.check()
        block = slice(start, start + _BLOCK)
        mean = (matrix[block, start:] + matrix[start:, block].T) / 2
        matrix[block, start:], matrix[start:, block] = mean, mean.T
