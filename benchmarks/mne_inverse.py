"""MNE-Python's minimum-norm operators on one of our lead fields, as a peer and as an oracle."""

import mne
import numpy as np
from mne.minimum_norm import make_inverse_operator, prepare_inverse_operator


def mne_forward(setup, sources):
    """An MNE forward solution that holds the free-orientation lead field of `sources`, and info."""
    with mne.use_log_level("error"):
        info = mne.create_info(list(setup.labels), 1000.0, "eeg")
        places = dict(zip(setup.labels, setup.electrodes, strict=True))
        info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
        info = (
            mne.EvokedArray(np.zeros((len(places), 1)), info)
            .set_eeg_reference(projection=True)
            .info
        )
        # The geometry only fills the container: the lead field is replaced.
        points = 0.2 * sources.space.points
        space = mne.setup_volume_source_space(
            pos={"rr": points, "nn": np.eye(3)[[2] * len(points)]}
        )
        sphere = mne.make_sphere_model((0.0, 0.0, 0.0), 0.09)
        forward = mne.make_forward_solution(info, None, space, sphere, meg=False)
    lead = sources.lead.transpose(0, 2, 1).reshape(len(places), -1)
    forward["sol"]["data"], forward["_orig_sol"] = lead, lead.copy()
    return forward, info


def mne_operator(forward, info, covariance, method, strength):
    """Ready to apply, without depth weights."""
    with mne.use_log_level("error"):
        noise = mne.Covariance(covariance, info.ch_names, [], [], 10_000)
        inverse = make_inverse_operator(info, forward, noise, loose=1.0, depth=None)
        return prepare_inverse_operator(inverse, 1, strength**2, method)
