"""From a recording to the stretch that is localised, and its noise."""

from eegviz.core.arrays import Floats
from eegviz.core.settings import Settings, setting
from eegviz.core.values import value
from eegviz.recording.noise import Noise


@value("signal-setup")
class SignalSetup(Settings):
    """The user's choices. `trial_noise` is a covariance of single trials, read from a file."""

    condition: str | None = setting(
        None, "Condition", "One average of a file that holds several.", in_form=False
    )
    baseline: tuple[float, float] | None = setting(
        None, "Baseline", "Its mean is subtracted, and the noise is estimated there.", unit="ms"
    )
    trial_noise: Noise | None = None


@value("signal")
class Signal:
    """`data` (n, t) in volts, average reference, for the electrodes `labels`; `times` in seconds.

    `events` are the averaged marks, in seconds into the recording. `removed` (k, n) holds the
    patterns projected out of the data. `facts` are labelled statements for the report.
    """

    name: str
    labels: tuple[str, ...]
    data: Floats
    times: Floats
    trials: int = 1
    noise: Noise | None = None
    removed: Floats | None = None
    events: tuple[float, ...] = ()
    warnings: tuple[str, ...] = ()
    facts: tuple[tuple[str, str], ...] = ()
