"""Levenberg-Marquardt over the dipoles' places, with the moments eliminated (Sarvas, section 5).

Many starts, or many samples, advance side by side, so that each step asks for one lead field.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eegviz.core.arrays import Bools, Floats, Ints, unit_vectors
from eegviz.core.progress import QUIET, Progress
from eegviz.core.units import MM
from eegviz.inverse.dipoles.sites import Sites

_LONGEST_STEP = 20 * MM
_SHORTEST_STEP = 1e-3 * MM
_MOST_DAMPING = 1e6
_SMALLEST_GAIN = 2e-3
"""In units of the residual's variance: a step this small is a twentieth of a standard error."""


@dataclass(frozen=True)
class Fit:
    """`places` (s, 3) leave the whitened sum of squares `cost`.

    `information` is the Gauss-Newton Hessian of half the cost: first by the places, then by the
    `orientations` (dipoles, 3), if those are held fixed over time. `touching` says that the
    skull stopped a site. `trail` (steps, s, 3) and the share (steps,) of the data's power left
    `unexplained` tell how the search got here.
    """

    places: Floats
    cost: float
    information: Floats
    orientations: Floats | None
    touching: bool
    trail: Floats
    unexplained: Floats


class _Slope(NamedTuple):
    cost: Floats
    descent: Floats
    curvature: Floats


def refine(
    sites: Sites,
    whitener: Floats,
    data: Floats,
    starts: Floats,
    locked: Bools | None = None,
    orientations: Floats | None = None,
    progress: Progress = QUIET,
    watch: Callable[[Floats], None] | None = None,
) -> list[Fit]:
    """Descend from each of `starts` (b, s, 3), which lie in the brain.

    `data` are in volts: (electrodes, m), or (b, electrodes, m) with one set for each start. With
    `orientations` (b, dipoles, 3) each dipole keeps one direction through the m columns. `watch`
    is shown the best places (s, 3) after each step.
    """
    descent = _Descent(sites, whitener, data, starts, locked, orientations)
    for _ in range(30 + 30 * starts.shape[1]):
        progress.check()
        if not descent.advance():
            break
        if watch:
            watch(descent.best_places)
    return descent.fits()


def least_squares(design: Floats, targets: Floats) -> Floats:
    """Weights (..., c, m) of the rows of `design` (..., c, rank) for `targets` (..., rank, m)."""
    gram = design @ design.swapaxes(-1, -2)
    # Two dipoles at one place must not make the system singular.
    ridge = 1e-14 * np.trace(gram, axis1=-2, axis2=-1)[..., None, None] * np.eye(gram.shape[-1])
    weights: Floats = np.linalg.solve(gram + ridge, design @ targets)
    return weights


class _Descent:
    """The state (b, vectors, 3) holds each start's places, then its orientations if any."""

    def __init__(
        self,
        sites: Sites,
        whitener: Floats,
        data: Floats,
        starts: Floats,
        locked: Bools | None,
        orientations: Floats | None,
    ) -> None:
        batch, self._count = starts.shape[:2]
        self._sites, self._whitener = sites, whitener
        self._data = np.broadcast_to(whitener @ data, (batch, len(whitener), data.shape[-1]))
        places, self._walls, _ = sites.confine(starts)
        self._state = np.hstack([places] if orientations is None else [places, orientations])
        self._free = np.ones(self._state.shape[1], bool)
        if locked is not None:
            self._free[: len(locked)] = ~locked
        self._slope = self._evaluate(self._state, self._data)
        # Several sites have many false minima, which a cautious start mostly avoids.
        caution, self._easing = (1e-3, 0.15) if self._count == 1 else (1.0, 0.3)
        self._damping = np.full(batch, caution)
        self._unchecked = np.full(batch, self._count > 1)
        self._active: Ints = np.arange(batch)
        self._steps = np.ones(batch, np.int64)
        self._history = [(places, self._slope.cost.copy())]

    @property
    def best_places(self) -> Floats:
        return self._state[self._slope.cost.argmin(), : self._count].copy()

    def advance(self) -> bool:
        """Try one step from each start that has not converged; False when none is left."""
        step, gain = self._propose()
        going = self._worth_trying(step, gain)
        timid = self._active[~going & self._unchecked[self._active]]
        if len(timid):
            # The step may be short only because the first damping was cautious.
            self._damping[timid] *= 1e-4
            self._unchecked[timid] = False
            step, gain = self._propose()
            going = self._worth_trying(step, gain)
        self._active = self._active[going]
        if not len(self._active):
            return False
        self._try(step[going], gain[going])
        self._steps[self._active] += 1
        self._history.append((self._state[:, : self._count].copy(), self._slope.cost.copy()))
        return True

    def fits(self) -> list[Fit]:
        trails, costs = (np.stack(record, axis=1) for record in zip(*self._history, strict=True))
        fixed = self._state.shape[1] > self._count
        walls = self._walls[:, self._free[: self._count]]
        costs /= (self._data**2).sum(axis=(1, 2))[:, None]
        return [
            Fit(
                self._state[index, : self._count],
                float(self._slope.cost[index]),
                self._slope.curvature[index],
                self._state[index, self._count :] if fixed else None,
                bool(walls[index].any()),
                trails[index, :steps],
                costs[index, :steps],
            )
            for index, steps in enumerate(self._steps)
        ]

    def _worth_trying(self, step: Floats, gain: Floats) -> Bools:
        variance = self._slope.cost[self._active] / self._data[0].size
        moving = np.abs(step).max(axis=(1, 2)) > _SHORTEST_STEP
        hopeful = self._damping[self._active] < _MOST_DAMPING
        worth: Bools = moving & hopeful & (gain > _SMALLEST_GAIN * variance)
        return worth

    def _propose(self) -> tuple[Floats, Floats]:
        """Damped steps (active, vectors, 3), and the fall in cost that each promises."""
        active, vectors = self._active, len(self._free)
        descent, curvature = self._slope.descent[active, :, None], self._slope.curvature[active]
        allowed = self._allowed_moves(descent.reshape(-1, vectors, 3))
        scale = np.einsum("bii->bi", curvature).reshape(-1, vectors, 3).mean(axis=2)
        # One scale for all places: a weak dipole must not wander while the strong ones settle.
        scale[:, : self._count] = scale[:, : self._count].mean(axis=1, keepdims=True)
        damping = self._damping[active, None] * np.maximum(scale, 1e-200).repeat(3, axis=1)
        # Barred directions get a stiffness of their own, and no damping is lost in rounding.
        identity, stiffest = np.eye(3 * vectors), np.einsum("bii->bi", curvature).max(axis=1)
        damping = np.maximum(damping, 2e-15 * stiffest[:, None])
        system = allowed @ curvature @ allowed + damping[:, None] * identity
        system += stiffest[:, None, None] * (identity - allowed)
        step = allowed @ np.linalg.solve(system, allowed @ descent)
        longest = np.linalg.norm(step.reshape(-1, vectors, 3)[:, : self._count], axis=2).max(axis=1)
        step *= (_LONGEST_STEP / np.maximum(longest, _LONGEST_STEP))[:, None, None]
        gain = (step * (2 * descent - curvature @ step)).sum(axis=(1, 2))
        return step.reshape(-1, vectors, 3), gain

    def _allowed_moves(self, descent: Floats) -> Floats:
        """A projector that slides places along the skull, turns orientations and obeys locks."""
        walls = self._walls[self._active]
        pressing = (walls * descent[:, : self._count]).sum(axis=2, keepdims=True) > 0
        barred = np.hstack([walls * pressing, self._state[self._active, self._count :]])
        blocks = np.eye(3) - barred[..., :, None] * barred[..., None, :]
        projector: Floats = np.einsum("bvij,vw->bviwj", blocks, np.diag(self._free * 1.0))
        return projector.reshape(len(blocks), 3 * len(self._free), -1)

    def _try(self, step: Floats, promised: Floats) -> None:
        active, count = self._active, self._count
        trial = self._state[active] + step
        trial[:, :count], walls, inside = self._sites.confine(trial[:, :count])
        trial[:, count:] = unit_vectors(trial[:, count:])
        stuck = ~inside.all(axis=1)
        trial[stuck] = self._state[active[stuck]]
        slope = self._evaluate(trial, self._data[active])
        kept_promise = np.where(stuck, 0, self._slope.cost[active] - slope.cost) / promised
        better = kept_promise > 0
        self._state[active[better]], self._walls[active[better]] = trial[better], walls[better]
        for known, found in zip(self._slope, slope, strict=True):
            known[active[better]] = found[better]
        change = np.where(kept_promise > 0.7, self._easing, np.where(kept_promise > 0.2, 1.0, 3.0))
        self._damping[active] = np.maximum(
            self._damping[active] * np.where(better, change, 10), 1e-15
        )

    def _evaluate(self, state: Floats, data: Floats) -> _Slope:
        (batch, rank, columns), count = data.shape, self._count
        field, slopes = self._sites.field_and_slopes(state[:, :count], self._whitener)
        by_dipole, orientations = field.reshape(batch, -1, 3, rank), state[:, count:]
        fixed = orientations.size > 0
        design = orientations[:, :, None] @ by_dipole if fixed else field
        design = design.reshape(batch, -1, rank)
        inverse = least_squares(design, np.eye(rank))
        weights = inverse @ data
        residual = data - design.swapaxes(1, 2) @ weights
        moments = orientations[..., None] * weights[:, :, None] if fixed else weights
        jacobian = slopes.swapaxes(-1, -2) @ moments.reshape(batch, count, 1, -1, columns)
        if fixed:
            turning = by_dipole[..., None] * weights[:, :, None, None]
            jacobian = np.hstack([jacobian, turning])
        jacobian = jacobian.reshape(batch, -1, rank, columns)
        # Kaufman's Jacobian: only the part of a move that the moments cannot mimic counts.
        jacobian = jacobian - design.swapaxes(1, 2)[:, None] @ (inverse[:, None] @ jacobian)
        flat = jacobian.reshape(batch, -1, rank * columns)
        descent = (flat @ residual.reshape(batch, -1, 1))[..., 0]
        return _Slope((residual**2).sum(axis=(1, 2)), descent, flat @ flat.swapaxes(1, 2))
