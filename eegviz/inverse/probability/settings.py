"""The choices behind a probability map."""

from eegviz.core.settings import setting
from eegviz.core.values import value
from eegviz.inverse.dipoles.settings import FitSettings

MOST_SOURCES = 3
PLANE_AXES = {"sagittal": 0, "coronal": 1, "axial": 2}
TESTS = {
    "likelihood": "Likelihood (test 1)",
    "order": "Model order (test 2)",
    "contribution": "Contribution (test 3)",
}


@value("probability-settings")
class ProbabilitySettings(FitSettings):
    sources: int | None = setting(
        1,
        "Dipoles",
        "Every combination of up to this many grid points is tried. Auto tries three, and shows "
        "the most that both the F-test and a fit free of the grid support.",
        limits=(1, MOST_SOURCES),
    )
    test: str = setting("likelihood", "Map", "Whose map is drawn on the head.", choices=TESTS)
    plane: str | None = setting(
        None,
        "Search in",
        "Keep the grid to one plane, as in Bénar's paper.",
        choices={name: f"One {name} plane" for name in PLANE_AXES},
        none="whole brain",
    )
    plane_mm: float = setting(
        0.0,
        "Plane at",
        "The plane's x, y or z in the head's frame.",
        unit="mm",
        limits=(-300.0, 300.0),
    )
    spacing_mm: float = setting(
        10.0,
        "Grid spacing",
        "The distance between neighbouring grid points.",
        unit="mm",
        limits=(4.0, 40.0),
        advanced=True,
    )
    significance: float = setting(
        0.01,
        "Significance",
        "The p-value at which the F-tests are passed, uncorrected for their number.",
        limits=(1e-6, 0.2),
        advanced=True,
    )
