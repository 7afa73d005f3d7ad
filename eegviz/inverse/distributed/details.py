"""What a distributed result keeps for its panel."""

from eegviz.core.arrays import Floats, Ints
from eegviz.core.values import value


@value("l-curve")
class LCurve:
    """For each λ in `strengths` (m,): the norms of the whitened misfit and the weighted current.

    `singular_values` (r,) are on the scale of λ, and `coefficients` (r,) are the data's sizes along
    their vectors. `choices` maps each rule that can choose a λ to its choice.
    """

    strengths: Floats
    residuals: Floats
    norms: Floats
    singular_values: Floats
    coefficients: Floats
    choices: dict[str, float]


@value("map-details")
class MapDetails:
    """The first solution at its p `points` (p, 3), in metres in the head frame.

    `values` (p,) is the map and `currents` (p, 3) the vectors at the solution's time, both in the
    map's unit. `strength` is the λ used. `triangles` joins the points of a sphere or a plate.
    `left_out` (k, 3) lay outside the inner skull or too near it. `prior` (p,) runs from 0 to 1.
    """

    points: Floats
    values: Floats
    currents: Floats
    strength: float
    curve: LCurve
    left_out: Floats
    normals: Floats | None = None
    triangles: Ints | None = None
    prior: Floats | None = None
    spatial_functions: int = 0
    temporal_functions: int = 0
