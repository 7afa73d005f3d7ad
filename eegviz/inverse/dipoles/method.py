"""The dipole fit."""

import numpy as np

from eegviz.core.progress import QUIET, Progress
from eegviz.inverse.dipoles.grid import explained, orthonormal, scan_grid
from eegviz.inverse.dipoles.marquardt import least_squares, refine
from eegviz.inverse.dipoles.settings import DipoleSettings
from eegviz.inverse.dipoles.sites import Sites, whiten
from eegviz.inverse.problem import Problem, goodness_of_fit
from eegviz.inverse.result import Result, Solution, Source


def fit_dipoles(problem: Problem, settings: DipoleSettings, progress: Progress = QUIET) -> Result:
    setup = problem.setup
    setup.require_rank(7, "A dipole")
    for span in problem.spans:
        problem.require_signal(span)
    sites = Sites(setup.head, setup.forward(progress))
    grid = scan_grid(sites, setup.model_key, progress)
    basis = orthonormal(whiten(grid.fields, setup.whitener))
    solutions = []
    for span in problem.spans:
        data, peak = problem.data[:, span], problem.peak_of(span)
        start = grid.points[explained(basis, setup.whitener @ data).argmax()]
        (fit,) = refine(sites, setup.whitener, data, start[None, None], progress=progress)
        field = sites.field(fit.places[0])
        moments = least_squares(whiten(field, setup.whitener), setup.whitener @ data)
        model = setup.visible(field.T @ moments)
        scale = 1.0 if setup.noise else fit.cost / (len(setup.whitener) - 6)
        at = peak - span.start
        source = Source(fit.places[0], moments[:, at], scale * np.linalg.inv(fit.information))
        gof = goodness_of_fit(data, model)
        solutions.append(Solution(float(problem.times[peak]), (source,), gof, model[:, at]))
    return Result("dipole", tuple(solutions))
