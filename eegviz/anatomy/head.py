"""A head: its conducting shells, and whatever anatomy is known."""

from collections.abc import Sequence

import numpy as np

from eegviz.anatomy.atlas import Atlas
from eegviz.anatomy.volume import Volume
from eegviz.core.arrays import Floats
from eegviz.core.errors import InputError
from eegviz.core.units import MM
from eegviz.core.values import value
from eegviz.geometry.spheres import sphere_surface
from eegviz.geometry.surface import Surface
from eegviz.geometry.transform import Transform

SHELL_NAMES = ("inner skull", "outer skull", "scalp")
SPHERE_SHARES = (0.87, 0.92, 1.0)
"""The usual radii of brain, skull and scalp, as shares of the scalp's."""


@value("spheres")
class Spheres:
    """Concentric spheres: centre (3,) and radii in metres, innermost first."""

    centre: Floats
    radii: tuple[float, ...]


@value("cortex")
class Cortex:
    """Both hemispheres as one surface; the first `left_vertices` vertices are the left one's.

    `inflated` (n, 3) holds the same vertices unfolded, and `depth` (n,) is positive in sulci.
    """

    surface: Surface
    left_vertices: int
    inflated: Floats | None = None
    depth: Floats | None = None


@value("head")
class Head:
    """Everything is in the head frame, in metres.

    `kind` is "individual" for a person's own anatomy, "template" for the average head (warped or
    not) and "sphere". `shells` go from the inner skull to the scalp; a sphere has them too, for
    drawing and for the BEM. `grey` and `white` hold densities from 0 to 255. `fiducials` is (3, 3):
    left ear, nasion, right ear. `source` is the `--head` value that loads this head, if one does.
    """

    name: str
    kind: str
    shells: tuple[Surface, ...]
    spheres: Spheres | None = None
    cortex: Cortex | None = None
    mri: Volume | None = None
    grey: Volume | None = None
    white: Volume | None = None
    atlas: Atlas | None = None
    fiducials: Floats | None = None
    to_mni: Transform | None = None
    to_scanner: Transform | None = None
    warnings: tuple[str, ...] = ()
    source: str = ""

    @property
    def inner_skull(self) -> Surface:
        return self.shells[0]

    @property
    def scalp(self) -> Surface:
        return self.shells[-1]

    def mni_of(self, point: Floats) -> Floats | None:
        """MNI coordinates in metres, if this head is registered to MNI space."""
        return self.to_mni.apply(point) if self.to_mni else None

    def region_of(self, point: Floats) -> str | None:
        return self.atlas.regions(point)[0] if self.atlas else None


def sphere_head(radii: Sequence[float], centre: Floats | None = None) -> Head:
    """A head of concentric spheres, with radii in metres from the innermost."""
    listed = ",".join(f"{radius / MM:g}" for radius in radii)
    if not len(radii) or not np.isfinite(radii).all() or not (np.diff([0, *radii]) > 0).all():
        raise InputError(f"The sphere's radii ({listed} mm) must be positive and rise outward.")
    middle = np.zeros(3) if centre is None else centre
    names = SHELL_NAMES if len(radii) == 3 else [f"shell {k + 1}" for k in range(len(radii))]
    return Head(
        name=f"Sphere of {radii[-1] / MM:.0f} mm",
        kind="sphere",
        shells=tuple(sphere_surface(middle, r, 642, n) for r, n in zip(radii, names, strict=True)),
        spheres=Spheres(middle, tuple(map(float, radii))),
        fiducials=middle + radii[-1] * np.array([[-1.0, 0, 0], [0, 1, 0], [1, 0, 0]]),
        source=f"sphere:{listed}" if centre is None else "sphere",
    )
