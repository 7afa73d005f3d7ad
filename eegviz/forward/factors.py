"""Solving dense systems by blocks, so that nearly all the work is matrix products."""

import numpy as np

from eegviz.core.arrays import Floats
from eegviz.core.progress import QUIET, Progress
from eegviz.forward.products import in_strips, serial_blas, subtract_product

_BLOCK = 256
_SMALLEST_HALF = 40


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
        with serial_blas():
            for block in self._blocks:
                progress.report((block.start / size) ** 2 * (3 - 2 * block.start / size))
                self._factorise(block, progress.silent())

    def solve(self, columns: Floats, progress: Progress = QUIET) -> Floats:
        """The inverse times `columns` (size, k), which are overwritten."""
        factors = self._factors

        def work(strip: slice) -> None:
            part = columns[:, strip]
            for block in self._blocks:
                progress.check()
                known = factors[block, : block.start] @ part[: block.start]
                part[block] = factors[block, block] @ (part[block] - known)
            for block in reversed(self._blocks):
                progress.check()
                part[block] -= factors[block, block.stop :] @ part[block.stop :]

        in_strips(work, columns.shape[1], columns.size * len(factors), progress)
        return columns

    def solve_rows(self, rows: Floats, progress: Progress = QUIET) -> Floats:
        """`rows` (k, size), which are overwritten, times the inverse."""
        factors = self._factors

        def work(band: slice) -> None:
            part = rows[band]
            for block in self._blocks:
                progress.check()
                part[:, block] -= part[:, : block.start] @ factors[: block.start, block]
            for block in reversed(self._blocks):
                progress.check()
                known = part[:, block.stop :] @ factors[block.stop :, block]
                part[:, block] = (part[:, block] - known) @ factors[block, block]

        in_strips(work, len(rows), rows.size * len(factors), progress)
        return rows

    def _factorise(self, block: slice, progress: Progress) -> None:
        """One step of Crout's method, which keeps the inverse of each diagonal block."""
        matrix, done, rest = self._factors, block.start, block.stop
        below, beside = matrix[done:, block], matrix[block, rest:]
        subtract_product(below, matrix[done:, :done], matrix[:done, block], progress)
        inverse = matrix[block, block]
        inverse[:] = _inverse(inverse.astype(np.float64))

        def work(strip: slice) -> None:
            known = matrix[block, :done] @ matrix[:done, rest:][:, strip]
            beside[:, strip] = inverse @ (beside[:, strip] - known)

        in_strips(work, beside.shape[1], beside.size * rest, progress)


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
