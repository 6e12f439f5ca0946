"""Shared fixtures. Tests of real recordings skip without ``../shared/data`` beside the clone."""

import os
from pathlib import Path

import numpy as np
import pytest

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def data_dir():
    if not DATA.is_dir():
        pytest.skip("the real recordings (../shared/data) are not beside this repository")
    return DATA


@pytest.fixture(scope="session")
def visual_task(data_dir):
    """MNE Epochs: 80 trials, -1 to 2 s, 128 Hz, the 30 scalp channels."""
    import mne

    path = data_dir / "visual-task" / "eeglab_data_epochs_ica.set"
    return mne.read_epochs_eeglab(path, verbose="error").drop_channels(["EOG1", "EOG2"])


@pytest.fixture(scope="session")
def rest_eyes(data_dir):
    """``{"EC" or "EO": {channel: [120 s at 256 Hz for each of 20 subjects]}}``."""
    import mne

    recordings = {"EC": {}, "EO": {}}
    for path in sorted((data_dir / "rest-eyes").glob("*.edf")):
        raw = mne.io.read_raw_edf(path, verbose="error")
        for label, series in zip(raw.ch_names, raw.get_data(), strict=True):
            if label.endswith("-LE"):
                channel = label.removeprefix("EEG ").removesuffix("-LE")
                recordings[path.stem[-2:]].setdefault(channel, []).append(series)
    return recordings


@pytest.fixture(scope="session")
def openbci(data_dir):
    """Eight channels at 250 Hz in microvolts, with offsets of up to 62 mV."""
    path = data_dir / "openbci" / "recording.txt"
    return np.loadtxt(path, delimiter=",", skiprows=5, usecols=range(1, 9)).T


@pytest.fixture(scope="session")
def mne_dipole_maps():
    """MNE-Python's scalp map of each dipole, ``(n_dipoles, n_channels)``, scaled to peak at 1."""
    import mne

    def maps(positions, places, moments, sphere):
        montage = {f"E{k}": position for k, position in enumerate(positions)}
        ones = np.ones(len(places))
        with mne.use_log_level("error"):
            info = mne.create_info(list(montage), 250, "eeg")
            info.set_montage(mne.channels.make_dig_montage(montage, coord_frame="head"))
            dipoles = mne.Dipole(np.arange(len(places)), places, ones, moments, ones)
            gain = mne.make_forward_dipole(dipoles, sphere, info)[0]["sol"]["data"].T
        return gain / np.abs(gain).max(axis=1, keepdims=True)

    return maps


def pytest_configure():
    import matplotlib

    # The workers inherit this. Each has one core, so more threads would only fight for it.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    matplotlib.use("Agg")
    matplotlib.rcParams["figure.max_open_warning"] = 0


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
