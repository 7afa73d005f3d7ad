"""Dense linear algebra in pieces short enough to be cancelled.

Nearly all the work is matrix products, which run on every core and release the GIL.
"""

import numpy as np

from eegviz.core.arrays import Floats
from eegviz.core.progress import QUIET, Progress

_BLOCK = 256
_MULTIPLICATIONS_AT_ONCE = 2e9


def subtract_product(target: Floats, left: Floats, right: Floats, progress: Progress) -> None:
    """`target -= left @ right`, in strips along the longer side of `target`."""
    if not target.size or not len(right):
        return
    rows, columns = target.shape
    step = max(_BLOCK, int(_MULTIPLICATIONS_AT_ONCE / (min(rows, columns) * len(right))))
    for start in range(0, max(rows, columns), step):
        progress.check()
        strip = slice(start, start + step)
        if rows >= columns:
            target[strip] -= left[strip] @ right
        else:
            target[:, strip] -= left @ right[:, strip]


def product(left: Floats, right: Floats, progress: Progress) -> Floats:
    negated = np.zeros((len(left), right.shape[1]), np.result_type(left, right))
    subtract_product(negated, left, right, progress)
    return np.negative(negated, out=negated)


class Factors:
    """The block LU factors of a square matrix, which they overwrite.

    Pivoting stays within each diagonal block, so every leading submatrix must be regular. That
    holds for the BEM's second-kind and quasi-definite systems.
    """

    def __init__(self, matrix: Floats, progress: Progress = QUIET) -> None:
        self._factors = matrix
        size = len(matrix)
        self._blocks = [slice(k, min(k + _BLOCK, size)) for k in range(0, size, _BLOCK)]
        for block in self._blocks:
            done, rest = block.start, block.stop
            progress.report((done / size) ** 2 * (3 - 2 * done / size))
            below, beside = matrix[done:, block], matrix[block, rest:]
            subtract_product(below, matrix[done:, :done], matrix[:done, block], progress)
            subtract_product(beside, matrix[block, :done], matrix[:done, rest:], progress)
            matrix[block, block] = np.linalg.inv(matrix[block, block])
            beside[:] = matrix[block, block] @ beside

    def solve(self, columns: Floats, progress: Progress = QUIET, skip: int = 0) -> Floats:
        """The solution's rows from `skip` on. `columns` (size, k) is overwritten.

        Leading rows that are skipped, or zero in `columns`, cost nothing.
        """
        factors = self._factors
        zeros = int(columns.any(axis=1).argmax())
        forward = [block for block in self._blocks if block.stop > zeros]
        backward = [block for block in reversed(self._blocks) if block.stop > skip]
        steps = len(forward) + len(backward)
        for step, block in enumerate(forward):
            progress.report(step / steps)
            known = slice(forward[0].start, block.start)
            subtract_product(columns[block], factors[block, known], columns[known], progress)
            columns[block] = factors[block, block] @ columns[block]
        for step, block in enumerate(backward, len(forward)):
            progress.report(step / steps)
            known = slice(block.stop, None)
            subtract_product(columns[block], factors[block, known], columns[known], progress)
        return columns[skip:]


def symmetrise(matrix: Floats, progress: Progress) -> None:
    """Average a square matrix with its transpose, in place."""
    for start in range(0, len(matrix), _BLOCK):
        progress.check()
        block = slice(start, start + _BLOCK)
        mean = (matrix[block, start:] + matrix[start:, block].T) / 2
        matrix[block, start:], matrix[start:, block] = mean, mean.T
